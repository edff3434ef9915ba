-- Wireshark dissector for what aodvd adds to AODV, as docs/wire-format.md lays it out.
-- The messages of RFC 3561 still go to Wireshark's own dissector, and keep their aodv.* fields.
--
-- Use `tshark -X lua_script:aodvd.lua`, or copy this file to ~/.local/lib/wireshark/plugins/.

local PORT = 654
local RREQ, RREP, RERR, RREP_ACK = 1, 2, 3, 4
local FRESHNESS, LINK_CHECK = 36, 38
local EXT_BODY, BODY_PARTS, EXT_RECEIPT, EXT_ACCUSATIONS, EXT_ACK = 96, 3, 99, 100, 104

local aodvd = Proto("aodvd", "aodvd's additions to AODV")
local udp_ports = DissectorTable.get("udp.port")
local rfc3561 = udp_ports:get_dissector(PORT)
local ip_ttl, hop_limit = Field.new("ip.ttl"), Field.new("ipv6.hlim")
local ipv6_source = Field.new("ipv6.src")

aodvd.prefs.ipv6_prefix_length = Pref.uint("Length of the IPv6 mesh prefix", 64,
    "Paths and reports leave out the bytes that all nodes of the mesh share")

-- Of the message at hand: the size of an address, and the sender's bytes.
local address_size, sender

local malformed = ProtoExpert.new("aodvd.malformed", "Malformed", expert.group.MALFORMED,
    expert.severity.ERROR)
local uncaptured = ProtoExpert.new("aodvd.uncaptured", "The rest was not captured",
    expert.group.UNDECODED, expert.severity.NOTE)
aodvd.experts = {malformed, uncaptured}

local fields = {}

local function field(kind, name, label, ...)
    fields[name] = fields[name] or ProtoField[kind]("aodvd." .. name, label, ...)
    return fields[name]
end

-- A layout is a list of parts. A part is a function(tvb, at, stop, tree, pinfo) that shows what
-- begins at `at` and returns where that ends, or nil if it does not fit before `stop`.

local function part(size, shown)
    return function(tvb, at, stop, tree)
        if at + size <= stop then
            tree:add(shown, tvb(at, size))
            return at + size
        end
    end
end

local function u8(name, label) return part(1, field("uint8", name, label)) end
local function u16(name, label) return part(2, field("uint16", name, label)) end
local function u32(name, label) return part(4, field("uint32", name, label)) end
local function bytes(size, name, label) return part(size, field("bytes", name, label)) end

-- In IPv6 the field's name ends in 6.
local function address(name, label)
    local by_size = {
        [4] = part(4, field("ipv4", name, label)),
        [16] = part(16, field("ipv6", name .. "6", label)),
    }
    return function(...) return by_size[address_size](...) end
end

local function node_size()
    return address_size == 4 and 4 or 16 - math.floor(aodvd.prefs.ipv6_prefix_length / 8)
end

-- A node of the mesh. The bytes that IPv6 leaves out are taken from the sender's address.
local function node(name, label)
    local whole = address(name, label)
    return function(tvb, at, stop, tree)
        local size = node_size()
        if size == address_size then return whole(tvb, at, stop, tree) end
        if at + size > stop then return nil end
        local hex = sender:sub(1, 32 - 2 * size) .. tvb(at, size):bytes():tohex()
        local text = hex:gsub("....", "%0:"):sub(1, -2)
        tree:add(fields[name .. "6"], tvb(at, size), Address.ipv6(text))
        return at + size
    end
end

local function flag(mask, name, label) return field("bool", name, label, 8, nil, mask) end

-- Several fields that share the same bytes.
local function packed(size, shown)
    return function(tvb, at, stop, tree)
        if at + size > stop then return nil end
        for _, each in ipairs(shown) do
            tree:add(each, tvb(at, size))
        end
        return at + size
    end
end

-- A number that goes in steps of 1 / `per_unit`. Outside `least` to `most` it says "unknown".
local function measure(size, per_unit, least, most, name, label)
    local shown = field("double", name, label)
    return function(tvb, at, stop, tree)
        if at + size > stop then return nil end
        local steps = tvb(at, size):uint()
        if steps >= least and steps <= most then
            tree:add(shown, tvb(at, size), steps / per_unit)
        else
            tree:add(tvb(at, size), label .. ": unknown")
        end
        return at + size
    end
end

local function share(name, label) return measure(1, 2, 0, 200, name, label .. " (%)") end
local function byte_time(name) return measure(2, 8, 1, 0xffff, name, "Time for a byte (us)") end

-- All that is left, which may be nothing.
local function rest(name, label)
    local shown = field("bytes", name, label)
    return function(tvb, at, stop, tree)
        if at < stop then tree:add(shown, tvb(at, stop - at)) end
        return stop
    end
end

local function optional(each)
    return function(tvb, at, stop, tree) return each(tvb, at, stop, tree) or at end
end

local function unused(size)
    return function(_, at, stop) return at + size <= stop and at + size or nil end
end

local function sequence(parts)
    return function(tvb, at, stop, tree, pinfo)
        for _, each in ipairs(parts) do
            at = at and each(tvb, at, stop, tree, pinfo)
        end
        return at
    end
end

local function one_or_more(each)
    return function(tvb, at, stop, tree, pinfo)
        repeat
            at = each(tvb, at, stop, tree, pinfo)
        until not at or at == stop
        return at
    end
end

local function any_number_of(each)
    return function(tvb, at, stop, tree)
        return at == stop and at or one_or_more(each)(tvb, at, stop, tree)
    end
end

local function certificate(owner)
    local name = owner .. ".certificate"
    local whole = field("none", name, "Certificate")
    local head = sequence {
        u8(name .. ".version", "Version"), u8(name .. ".networks", "Networks"),
        address(name .. ".address", "Address"), u32(name .. ".serial", "Serial"),
        bytes(32, name .. ".key", "Public key"),
    }
    local length = u8(name .. ".prefix_length", "Prefix length")
    local ipv4_network = sequence {address(name .. ".network", "May announce"), length}
    local start_of_network = rest(name .. ".network_start", "May announce")
    local function network(tvb, at, stop, tree)
        if address_size == 4 then return ipv4_network(tvb, at, stop, tree) end
        local ends = at < stop and at + 1 + math.ceil(tvb(at, 1):uint() / 8)
        if not ends or ends > stop then return nil end
        return start_of_network(tvb, length(tvb, at, stop, tree), ends, tree)
    end
    local signature = bytes(64, name .. ".signature", "Authority's signature")

    return function(tvb, start, stop, parent)
        if start == stop then return nil end
        local tree = parent:add(whole, tvb(start, stop - start))
        local at = head(tvb, start, stop, tree)
        for _ = 1, at and tvb(start + 1, 1):uint() or 0 do
            at = at and network(tvb, at, stop, tree)
        end
        return at and signature(tvb, at, stop, tree)
    end
end

local plain_hash, keyed_hashes = bytes(4, "hash", "Hash"), one_or_more(bytes(8, "hash"))

local function hash(tvb, at, stop, tree)
    return (stop - at == 4 and plain_hash or keyed_hashes)(tvb, at, stop, tree)
end

local hop_mac = bytes(16, "hop.mac", "MAC under the link key")
local hop_signature = sequence {bytes(64, "hop.signature", "Signature"), certificate("hop")}

local function hop_seal(tvb, at, stop, tree)
    return (stop - at == 16 and hop_mac or hop_signature)(tvb, at, stop, tree)
end

local path_length, path_hop = u8("path.length", "Hops of the path"), node("path.hop", "Hop")

local function path(tvb, start, stop, tree)
    local at = path_length(tvb, start, stop, tree)
    for _ = 1, at and tvb(start, 1):uint() or 0 do
        at = at and path_hop(tvb, at, stop, tree)
    end
    return at
end

-- The bodies of the messages of `receipts`

local credential = sequence {
    bytes(32, "credential.key", "X25519 public key"),
    bytes(64, "credential.signature", "Signature"), certificate("credential"),
}
local audit_head = sequence {
    node("audit.asker", "Asker"), u8("audit.introduce", "Hop to introduce"), path,
}
local search_id = u32("search", "Search")
local prints = any_number_of(bytes(4, "audit.print", "Print"))

local function audit_body(tvb, start, stop, tree)
    local at = audit_head(tvb, start, stop, tree)
    local after = start + node_size()
    if at and tvb(after + 1, 1):uint() > 0 then at = search_id(tvb, at, stop, tree) end
    if not at or at == stop then return at end
    return (tvb(after, 1):uint() > 0 and credential or prints)(tvb, at, stop, tree)
end

local entry_flags = packed(1, {
    flag(0x80, "entry.has_credential", "Has a credential"),
    flag(0x40, "entry.has_some", "Has some of the packets"),
    flag(0x20, "entry.has_all", "Has all of the packets"),
    flag(0x10, "entry.blind", "Takes no samples"),
    flag(0x08, "entry.dropped", "Some came in intact, and did not leave so"),
    flag(0x04, "entry.silent", "The next hop is silent"),
    flag(0x02, "entry.no_way", "Cannot go on"),
    flag(0x01, "entry.end", "The audit ended here"),
})
local entry_link = sequence {node("entry.next", "Next hop"), share("entry.loss", "Link's loss")}
local credential_size = u8("credential.size", "Size of the credential")
local entry_rest = rest("entry.rest", "The rest, whose layout depends on the audit")

-- Only the audit tells how long a set of packets is, and whether there is a MAC. So this shows the
-- sender's own entry, up to the first of those.
local function report_body(tvb, start, stop, tree)
    local at = entry_flags(tvb, start, stop, tree)
    if not at then return nil end
    local flags = tvb(start, 1)
    if flags:bitfield(7) == 0 then at = entry_link(tvb, at, stop, tree) end
    if at and flags:bitfield(0) == 1 and flags:bitfield(1) == 0 then
        at = credential_size(tvb, at, stop, tree)
        local ends = at and at + tvb(at - 1, 1):uint()
        if not at or ends > stop or credential(tvb, at, ends, tree) ~= ends then return nil end
        at = ends
    end
    return at and entry_rest(tvb, at, stop, tree)
end

local weight_field = field("double", "weight", "Weight")

local function weight(tvb, at, stop, tree)
    if at == stop then return nil end
    tree:add(weight_field, tvb(at, 1), 2 ^ (tvb(at, 1):uint() / 8))
    return at + 1
end

local weights = any_number_of(sequence {bytes(3, "weight.name", "Link or node"), weight})

local function names(layouts)
    local found = {}
    for number, layout in pairs(layouts) do
        found[number] = layout.name
    end
    return found
end

local later_fields = rest("nested.later", "Fields of a later version")

-- The extensions inside extension 111, which have numbers of their own.
local NESTED = {
    [1] = {
        name = "Beacon", u8("beacon.hops", "Hop count"),
        packed(1, {flag(0x80, "beacon.needs_hellos", "Needs HELLOs")}),
        u8("beacon.counter", "Counter"), share("beacon.loss", "Usual loss of tries"),
        share("beacon.leak", "Of that, left after retries"), byte_time("beacon.byte_time"),
        later_fields,
    },
    [2] = {
        name = "Link report",
        packed(1, {
            flag(0x80, "report.needs_hellos", "Needs HELLOs"),
            flag(0x40, "report.confirms", "Works both ways"),
        }),
        u8("report.tries", "Tries"), share("report.tries_lost", "Tries lost"),
        u8("report.frames", "Frames"), share("report.frames_lost", "Frames lost"),
        byte_time("report.byte_time"), later_fields,
    },
    [3] = {name = "Padding", tag = "padded", rest("padding", "Padding")},
    [4] = {name = "Cost", u8("cost.hops", "Hop count"), u32("cost", "Cost"), later_fields},
    [5] = {name = "Reroute", tag = "reroute", part(1, field("none", "reroute", "Reroute")),
        later_fields},
    [6] = {
        name = "Link key", bytes(32, "link_key", "Public key"),
        optional(bytes(4, "link_key.held", "Start of the receiver's key")), later_fields,
    },
    [7] = {name = "Link address", rest("link_address", "Link-layer address")},
    [8] = {name = "Path", u32("path.cost", "Cost of its links"), path, later_fields},
}
local UNKNOWN_NESTED = {name = "Unknown", rest("nested.unknown", "Value")}

local nested_whole = field("none", "nested", "Nested")
local nested_head = sequence {
    part(1, field("uint8", "nested.type", "Type", base.DEC, names(NESTED))),
    u8("nested.length", "Length"),
}

local function nested(tvb, start, stop, parent, pinfo)
    local ends = start + 2 < stop and start + 2 + tvb(start + 1, 1):uint()
    if not ends or ends == start + 2 or ends > stop then return nil end
    local layout = NESTED[tvb(start, 1):uint()] or UNKNOWN_NESTED
    local tree = parent:add(nested_whole, tvb(start, ends - start))

    tree:append_text(": " .. layout.name)
    if layout.tag then pinfo.cols.info:append(" [" .. layout.tag .. "]") end
    return sequence(layout)(tvb, nested_head(tvb, start, ends, tree), ends, tree)
end

-- The fields of a RREQ after its flags, with these two parts in place of its sequence numbers.
local function fixed_fields(first, second)
    return sequence {
        unused(1), u8("hops", "Hop count"), u32("id", "ID"),
        address("dest", "Destination"), first, address("origin", "Originator"), second,
    }
end

local after_flags = fixed_fields(u32("dest_seq", "Destination sequence number"),
    u32("origin_seq", "Originator sequence number"))
local as_rreq = sequence {unused(1), after_flags}
local as_audit = sequence {
    packed(1, {
        flag(0x80, "audit.keyed", "Keyed"), flag(0x40, "audit.pinned", "Pinned"),
        flag(0x20, "audit.insistent", "Insistent"),
    }),
    fixed_fields(bytes(4, "audit.nonce", "Nonce"), sequence {
        u16("audit.age", "Age of the oldest packet (ms)"), u16("audit.wait", "Wait (ms)"),
    }),
}
local as_search = sequence {unused(1), fixed_fields(search_id, u32("per_hop", "Weight of a hop"))}

local trace_nonce = bytes(4, "trace.nonce", "Nonce")
local trace_word = {
    name = "Trace word", u32("word.cost", "Cost of the next link"), share("word.loss", "Its loss"),
    address("word.previous", "Previous hop"), address("word.next", "Next hop"),
    any_number_of(sequence {u8("word.fault", "Fault"), address("word.neighbor", "Neighbor")}),
}

-- `body` is the layout of extensions 96 to 98, joined.
local MESSAGES = {
    [32] = {name = "Reverse request", as_rreq},
    [33] = {name = "Offer", as_rreq},
    [34] = {name = "Receipt request", as_rreq},
    [35] = {name = "Receipt", as_rreq},
    [FRESHNESS] = {
        name = "Freshness",
        part(1, flag(0x80, "answer", "Answer")), unused(2),
        bytes(4, "nonce", "Nonce"), address("dest"), bytes(4, "nonce"), address("origin"),
        unused(4),
    },
    [37] = {name = "Flooded reply", as_rreq},
    [LINK_CHECK] = {name = "Link check", part(1, flag(0x80, "survey", "Survey")), after_flags},
    [39] = {name = "Audit", as_audit, body = audit_body},
    [40] = {
        name = "Report", body = report_body,
        packed(1, {flag(0x80, "complete", "Complete"), flag(0x40, "down", "The path is broken")}),
        fixed_fields(unused(4), unused(4)),
    },
    [41] = {name = "Path setup", as_audit, body = audit_body},
    [42] = {name = "Path search", as_search, body = weights},
    [43] = {name = "Path offer", as_search, body = weights},
    [44] = {
        name = "Trace",
        packed(1, {flag(0x80, "trace.wake", "Wake"), flag(0x40, "trace.poll", "Poll")}),
        fixed_fields(trace_nonce, unused(4)),
    },
    [45] = {
        name = "Trace word",
        packed(1, {flag(0x80, "word.end", "The end"), flag(0x40, "word.counts", "Has a count")}),
        fixed_fields(trace_nonce, u32("word.packets", "Packets")),
    },
    [46] = {name = "Vouch", as_rreq},
}

local searcher = {name = "Searcher", address("searcher", "Searcher")}

-- `tag` goes to the Info column. `on` gives another meaning, by the type of the message.
local EXTENSIONS = {
    [1] = {name = "Hello interval", u32("hello_interval", "Interval (ms)")},
    [95] = {name = "Gateway", address("gateway", "Gateway")},
    [96] = {
        name = "Record", address("record", "Maker of the reply"),
        on = {[33] = searcher, [45] = trace_word, [46] = searcher},
    },
    [97] = {name = "Check verify", tag = "CHECKVERIFY", unused(1)},
    [98] = {name = "Verify", tag = "VERIFY", u32("verify", "ID of the CHECKVERIFY")},
    [EXT_RECEIPT] = {
        name = "Gives receipts", part(1, flag(0x01, "answers_audits", "Answers audits")),
        on = {[35] = {name = "Packet count", u32("packets", "Packets received")}},
    },
    [EXT_ACCUSATIONS] = {
        name = "Accusations", tag = "detour",
        one_or_more(sequence {address("accuser", "Accuser"), address("accused", "Accused")}),
    },
    [101] = {name = "Insistent", tag = "insistent", unused(1)},
    [102] = {name = "Prefix length", tag = "network", u8("prefix_length", "Prefix length")},
    [103] = {
        name = "Author signature",
        u8("author.position", "Position in the chain"), bytes(16, "author.link", "Link"),
        u8("author.length", "Length of the chain"),
        bytes(8, "author.index", "Index"), u32("author.counter", "Counter"),
        bytes(8, "author.ticket", "Ticket"), bytes(64, "author.signature", "Signature"),
        certificate("author"),
    },
    [EXT_ACK] = {
        name = "Acknowledgment", u16("ack.id", "ID"),
        packed(4, {
            field("uint32", "ack.time", "Time (us)"),
            field("uint32", "ack.try", "Earlier tries", base.DEC, nil, 0x1f),
        }),
    },
    [105] = {name = "Hash", hash},
    [106] = {
        name = "Blacklist", tag = "blacklist", one_or_more(address("blacklisted", "Blacklisted")),
    },
    [107] = {name = "Waited", u32("waited", "Delay so far (ms)")},
    [108] = {
        name = "Ticket", u32("ticket.seq", "Sequence number"), bytes(8, "ticket.mac", "Ticket"),
    },
    [109] = {
        name = "HMAC",
        bytes(8, "hmac.index", "Index"), u32("hmac.counter", "Counter"),
        u32("hmac.clock", "Clock (ms)"), one_or_more(bytes(16, "hmac.mac", "MAC")),
    },
    [110] = {name = "Hop signature", hop_seal},
    [111] = {name = "Nested", one_or_more(nested)},
}
local BODY_PART = {name = "Part of the body", rest("body.part", "Bytes")}
-- In place of extension 99, on a request that accuses.
local ACCUSER = {
    name = "Gives receipts",
    packed(1, {
        flag(0x80, "accuser_lost_all", "None of the accuser's data arrives"),
        flag(0x40, "accuser_unsure", "The accuser's receipts may only be late"),
        field("uint8", "accuser_hops", "The accuser's hops", base.DEC, nil, 0x3f),
    }),
}

field("uint8", "type", "Type", base.DEC, names(MESSAGES))
field("none", "body", "Body")
field("none", "ext", "Extension")
field("uint8", "ext.type", "Type", base.DEC)
field("uint8", "ext.length", "Length")
field("bytes", "ext.unknown", "Value")
field("none", "link_check", "Link check")
field("none", "farewell", "Farewell")
aodvd.fields = fields

-- What should end at `stop` goes beyond the bytes at hand.
local function cut_short(tvb, stop, tree, what)
    if stop <= tvb:reported_len() then
        tree:add_proto_expert_info(uncaptured)
    else
        tree:add_proto_expert_info(malformed, what .. " is cut short")
    end
end

local function extension_end(tvb, at)
    return at + 2 + (at + 2 <= tvb:len() and tvb(at + 1, 1):uint() or 0)
end

-- Where the first extension of each type begins.
local function extension_types(tvb, at)
    local found = {}
    while at < tvb:len() do
        local number = tvb(at, 1):uint()
        found[number] = found[number] or at
        at = extension_end(tvb, at)
    end
    return found
end

local function extension_layout(number, kind, extensions)
    local layout, has_body = EXTENSIONS[number], MESSAGES[kind] and MESSAGES[kind].body
    if has_body and number >= EXT_BODY and number < EXT_BODY + BODY_PARTS then return BODY_PART end
    if number == EXT_RECEIPT and kind == RREQ and extensions[EXT_ACCUSATIONS] then
        return ACCUSER
    end
    return layout and layout.on and layout.on[kind] or layout
end

local function show_extension(tvb, at, stop, layout, pinfo, parent)
    local tree = parent:add(fields.ext, tvb(at, stop - at))

    tree:append_text(": " .. (layout and layout.name or "Unknown"))
    tree:add(fields["ext.type"], tvb(at, 1))
    tree:add(fields["ext.length"], tvb(at + 1, 1))
    if not layout then
        if stop > at + 2 then tree:add(fields["ext.unknown"], tvb(at + 2, stop - at - 2)) end
    elseif sequence(layout)(tvb, at + 2, stop, tree, pinfo) ~= stop then
        tree:add_proto_expert_info(malformed, layout.name .. " has the wrong length")
    elseif layout.tag then
        pinfo.cols.info:append(" [" .. layout.tag .. "]")
    end
end

-- Returns true if all of them are there.
local function show_extensions(tvb, at, pinfo, tree)
    local extensions = extension_types(tvb, at)
    while at < tvb:reported_len() do
        local stop = extension_end(tvb, at)
        if stop > tvb:len() then return cut_short(tvb, stop, tree, "An extension") end
        local layout = extension_layout(tvb(at, 1):uint(), tvb(0, 1):uint(), extensions)
        show_extension(tvb, at, stop, layout, pinfo, tree)
        at = stop
    end
    return true
end

local function show_body(tvb, extensions, layout, parent)
    local joined = tvb(0, 0):bytes()
    for number = EXT_BODY, EXT_BODY + BODY_PARTS - 1 do
        local at = extensions[number]
        local size = at and tvb(at + 1, 1):uint() or 0
        if size > 0 then joined:append(tvb(at + 2, size):bytes()) end
    end
    local body = joined:len() > 0 and joined:tvb("Body") or nil
    local tree = body and parent:add(fields.body, body()) or parent
    if layout(body, 0, joined:len(), tree) ~= joined:len() then
        tree:add_proto_expert_info(malformed, "The body has the wrong length")
    end
end

local function address_at(tvb, at)
    return address_size == 4 and tvb(at, 4):ipv4() or tvb(at, 16):ipv6()
end

local function show_own_message(tvb, pinfo, root)
    local layout = MESSAGES[tvb(0, 1):uint()]
    local tree = root:add(aodvd, tvb())

    pinfo.cols.protocol = "AODV"
    pinfo.cols.info = layout.name
    tree:append_text(", " .. layout.name)
    tree:add(fields.type, tvb(0, 1))
    local at = sequence(layout)(tvb, 1, tvb:len(), tree)
    if not at then return cut_short(tvb, 16 + 2 * address_size, tree, "The message") end
    if tvb(0, 1):uint() == LINK_CHECK then
        tree:add(fields.link_check, tvb(0, at)):set_generated()
        if tvb(1, 1):bitfield(0) == 1 then pinfo.cols.info:append(" [survey]") end
    end
    if tvb(0, 1):uint() == FRESHNESS then
        pinfo.cols.info:append(tvb(1, 1):bitfield(0) == 1 and " answer" or " challenge")
    end
    pinfo.cols.info:append((", D: %s, O: %s"):format(tostring(address_at(tvb, 8)),
        tostring(address_at(tvb, 12 + address_size))))
    if show_extensions(tvb, at, pinfo, tree) and layout.body then
        show_body(tvb, extension_types(tvb, at), layout.body, tree)
    end
end

-- Where the extensions of one of the RFC's messages begin; nil if it is not whole.
local function rfc_size(tvb)
    local kind = tvb(0, 1):uint()
    local both = 2 * address_size
    local size = ({[RREQ] = 16 + both, [RREP] = 12 + both, [RREP_ACK] = 2})[kind]
    if kind == RERR and tvb:len() >= 4 then size = 4 + (4 + address_size) * tvb(3, 1):uint() end
    return size and size <= tvb:len() and size or nil
end

-- Two of the RFC's messages have a further meaning. Returns its field and tag.
local function role(tvb, pinfo, extensions)
    local kind, ttl = tvb(0, 1):uint(), ip_ttl() or hop_limit()
    if kind == RREP and address_at(tvb, 4) == address_at(tvb, 8 + address_size) and
        tvb(8 + 2 * address_size, 4):uint() == 0 then
        return fields.farewell, "farewell"
    end
    if kind == RREQ and extensions[EXT_ACK] and ttl and ttl.value == 1 and
        tvb(3, 1):uint() == 0 and address_at(tvb, 8) == pinfo.net_dst and
        address_at(tvb, 12 + address_size) == pinfo.net_src then
        return fields.link_check, "link check"
    end
end

local function has_ours(tvb, extensions)
    -- AODV-UU pads its RREP-ACK with whatever is in its buffer.
    if tvb(0, 1):uint() == RREP_ACK then
        return tvb:len() >= 4 and tvb(2, 1):uint() == EXT_ACK and tvb(3, 1):uint() == 6
    end
    for number in pairs(extensions) do
        if EXTENSIONS[number] then return true end
    end
    return false
end

function aodvd.dissector(tvb, pinfo, root)
    if tvb:len() == 0 then return 0 end
    local source = ipv6_source()
    address_size, sender = source and 16 or 4, source and source.range:bytes():tohex()
    if MESSAGES[tvb(0, 1):uint()] then
        show_own_message(tvb, pinfo, root)
        return tvb:len()
    end

    local size = rfc_size(tvb)
    if not size then
        -- Wireshark's own reports the fault, and then raises an error that would only repeat it.
        local finished, used = pcall(rfc3561.call, rfc3561, tvb, pinfo, root)
        return finished and used or tvb:len()
    end

    local extensions = extension_types(tvb, size)
    local ours = has_ours(tvb, extensions)
    local role_field, tag = role(tvb, pinfo, extensions)
    pcall(rfc3561.call, rfc3561, ours and tvb(0, size):tvb() or tvb, pinfo, root)
    if ours or role_field then
        local tree = root:add(aodvd, tvb())
        if role_field then
            tree:add(role_field, tvb(0, size)):set_generated()
            pinfo.cols.info:append(" [" .. tag .. "]")
        end
        if ours then show_extensions(tvb, size, pinfo, tree) end
    end
    return tvb:len()
end

udp_ports:add(PORT, aodvd)
