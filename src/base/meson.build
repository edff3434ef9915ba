base_sources = files('option.c', 'problem.c', 'rate.c', 'table.c', 'timer.c')
