# Three hops; no node moves
$node_(0) set X_ 100
$node_(0) set Y_ 100
$node_(1) set X_ 700
$node_(1) set Y_ 100
$node_(2) set X_ 300
$node_(2) set Y_ 100
$node_(3) set X_ 500
$node_(3) set Y_ 100
$node_(4) set X_ 400
$node_(4) set Y_ 280
$node_(5) set X_ 200
$node_(5) set Y_ 250
