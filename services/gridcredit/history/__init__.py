"""What a history of prices gives: tables of rates, events, and how well those rates did."""
