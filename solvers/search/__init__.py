"""What all searches share: budget, random stream, cooling, acceptance and trajectory."""
