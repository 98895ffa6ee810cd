"""A final result's money and documents. A party gets its own, and an exchange those of its members too."""
