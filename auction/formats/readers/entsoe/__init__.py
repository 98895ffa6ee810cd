"""ENTSO-E's market documents (IEC 62325), in and out."""
