name: gold
restarts: 2
budget:
  moves: 2000
problems:
  gold:
    kind: schedule
    blocks:
      file: gold.csv
      tonnes: TONNES
      grades:
        au: AU_*
    slope:
      angle: 45
    periods: 3
    discount_rate: 0.1
    prices:
      au: 60
    mining_cost: 2.5
    destinations:
      dump: {}
      mill:
        cost: 14
        recovery:
          au: 0.9
    targets:
    - at: mine
      of: tonnes
      max: 70000
    - at: mill
      of: tonnes
      min: 25000
      max: 30000
      penalty: 8
solvers:
  sa:
    method: anneal
