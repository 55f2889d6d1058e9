"""Who has the floor: pure logic, with no I/O, no asyncio and no clock."""
