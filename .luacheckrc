max_line_length = 100
read_globals = {
    "Address", "DissectorTable", "Field", "Pref", "Proto", "ProtoExpert", "ProtoField", "base",
    "expert",
}
