/* Stand-ins for U-Boot's headers. This one is empty there too. */
