name: gold
restarts: 2
budget: {moves: 2000}
problems:
  gold:
    kind: schedule
    blocks:
      file: ../gold.csv
      tonnes: TONNES
      grades: {au: AU_*}
    slope: {angle: 45}
    periods: 3
    discount_rate: 0.1
    prices: {au: 60}
    mining_cost: 2.5
    destinations:
      dump: {}
      mill:
        cost: 14
        recovery: {au: 0.9}
    targets:
    - {at: mine, of: tonnes, max: 70000}
    - {at: mill, of: tonnes, min: 25000, max: 30000, penalty: 8}
solvers:
  sa: {method: anneal}
record:
  format: 1
  id: ad0806536c534d8c9b72cb33b8479e92
  axes: []
  cases:
    gold:
      folder: gold
      definition:
        prices: {au: 60.0}
        mining_cost: 2.5
        destinations:
          dump: {}
          mill:
            cost: 14.0
            recovery: {au: 0.9}
        kind: schedule
        blocks:
          file: sha256:5bf4ad45b6bbbae499ace01d041fe4c00dd33e6aba30751197049462a3c4dc74
          tonnes: TONNES
          grades: {au: AU_*}
        slope: {angle: 45.0}
        periods: 3
        discount_rate: 0.1
        targets:
        - {max: 70000.0}
        - {at: mill, min: 25000.0, max: 30000.0, penalty: 8.0}
      variants:
        sa:
          method: anneal
          budget: {moves: 2000}
          seed: 1
  versions: {python: 3.11.7, pitlab: 0.1.0, numpy: 2.4.6, numba: 0.68.1, highspy: 1.16.1,
    ray: 2.61.0, mlflow: 3.18.2, optuna: 5.1.0}
