"""What a table or a message means: demand, delivery schedules and recorded games."""
