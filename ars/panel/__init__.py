"""What ARS is doing, drawn and put into words: for the live panel, reports and dry runs."""
