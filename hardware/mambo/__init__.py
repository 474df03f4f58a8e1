"""A Parrot Mambo on stock firmware, over WiFi (`wifi.open_wifi`) or Bluetooth (`ble.open_ble`)."""
