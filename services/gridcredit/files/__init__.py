"""All that reads or writes a user's file: text, tables, events, rule sets and NYISO's layouts."""
