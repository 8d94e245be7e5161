"""Li's model of a surface that corrodes unevenly and is repaired in patches."""
