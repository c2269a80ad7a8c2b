"""Networks from pandapower and from spreadsheets."""
