"""Motion capture from Qualisys Track Manager (QTM), through Qualisys's own client."""
