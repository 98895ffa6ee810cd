"""What an exchange does for its members, and what their traders do beyond a plain batch."""
