# After the case of Rimélé, Gamache and Dimitrakopoulos (2017), on a synthetic deposit of its shape.
# DTWR is the Davis tube weight recovery: the share of a block that becomes concentrate.
name: iron
seed: 1
restarts: 2
budget: {seconds: 15}

problems:
  iron:
    kind: schedule
    blocks:
      file: iron.csv
      tonnes: TONNES
      grades: {dtwr: "DTWR_*", silica: "SIO2_*"}
      quantities:
        concentrate: tonnes * dtwr / 100
        truck_hours: {dump: HOURS_DUMP, mill: HOURS_MILL}
    units: {dtwr: {grade: "%"}, silica: {grade: "%"}}
    slope: {pattern: "1:5"}
    periods: 10
    discount_rate: 0.10
    mining_cost: 1.8
    costs: {truck_hours: 150}
    destinations:
      dump: {}
      mill: {mining_cost: 2.2, prices: {concentrate: 55}, costs: {concentrate: 22}}
    targets:
      - {at: mill, of: concentrate, min: 21.5e6, max: 22.5e6, penalty: {under: 5, over: 35}}
      - {at: mill, of: silica, min: 1.8, max: 2.3, penalty: 4}
      - {at: mill, of: dtwr, min: 25, max: 30, penalty: 0.6}
      - {at: mine, of: truck_hours, max: 450000}

solvers:
  anneal: {method: anneal}
  toposort: {method: toposort}
  rimele: {method: toposort, preset: rimele}
