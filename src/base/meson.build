base_sources = files('option.c', 'problem.c', 'rate.c', 'siphash.c', 'table.c', 'timer.c')
