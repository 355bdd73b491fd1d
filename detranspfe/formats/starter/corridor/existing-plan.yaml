# yaml-language-server: $schema=schemas/plan.schema.json
# Today's timing sheet, in seconds. Splits include the yellow and all-red; `greens` would leave them out.
cycle: 90
splits: {Elm: [55, 35], Oak: [17, 41, 32], Pine: [60, 30]}
offsets: {Elm: 0, Oak: 30, Pine: 10}   # when each junction's first phase starts
# existing: true                       # take it as it is, even where it breaks a minimum green
