"""What a firm owes and when: bonds, schedules, balance sheets, clocks and rates."""
