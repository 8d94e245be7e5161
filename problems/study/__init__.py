"""From a study or batch file to a checked study and its decision space."""
