# One hop; no node moves
$node_(0) set X_ 100
$node_(0) set Y_ 100
$node_(1) set X_ 300
$node_(1) set Y_ 100
$node_(2) set X_ 200
$node_(2) set Y_ 200
