max_line_length = 100
read_globals = {"DissectorTable", "Field", "Proto", "ProtoExpert", "ProtoField", "base", "expert"}
