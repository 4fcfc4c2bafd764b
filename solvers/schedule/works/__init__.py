"""The parts of a mining complex that are not linear: stockpiles, modes, transport and NPV."""
