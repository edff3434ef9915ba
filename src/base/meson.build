base_sources = files('option.c', 'problem.c', 'rate.c', 'rate_limit.c', 'siphash.c', 'table.c',
  'timer.c')
