graph [
  multigraph 1
  node [
    id 0
    label "Troms&#248; &#38; Co"
    Longitude 19.0
    Latitude 69.5
  ]
  node [
    id 1
    label "Oslo"
  ]
  node [
    id 2
    label "Bergen"
  ]
  edge [
    source 0
    target 1
    key 0
    weight 10
    capacity 10000000000.0
  ]
  edge [
    source 0
    target 1
    key 1
    weight 10
    capacity 1000000000.0
  ]
  edge [
    source 1
    target 2
    key 0
    weight 5
  ]
]
