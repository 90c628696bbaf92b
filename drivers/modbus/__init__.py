"""Modbus RTU and TCP, for the makes that speak it: a client, its settings and the base of their simulators."""
