"""Reading and writing the files that people bring, in the forms their tools save them."""
