"""What a workbook adds for several assets: their plans, their company, their sets and their sum."""
