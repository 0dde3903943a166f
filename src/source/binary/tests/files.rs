//! Writes small files in each binary format. Each has a signal `v` that is 1.5 at 1 s and 2.5 at 3 s, and a signal `w`
//! of another topic that is 7 at 2 s and comes first in the file.

use std::io::Write;

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Little-endian numbers, each with its size in bytes.
pub fn numbers(parts: &[(u64, usize)]) -> Vec<u8> {
    parts.iter().flat_map(|(number, size)| number.to_le_bytes().into_iter().chain([0; 64]).take(*size)).collect()
}

const V: [(u64, f32); 2] = [(1, 1.5), (3, 2.5)];

fn bits(value: f32) -> u64 {
    value.to_bits().into()
}

pub fn ulog_message(kind: u8, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u16).to_le_bytes()[..], &[kind], body].concat()
}

pub fn ulog_head() -> Vec<u8> {
    [
        [&b"ULog\x01\x12\x35\x01"[..], &[0; 8]].concat(),
        ulog_message(b'F', b"inner:uint8_t n;uint8_t[1] _padding0;"),
        ulog_message(b'F', b"a:uint64_t timestamp;inner[1] i;float v;uint8_t[2] _padding0;"),
        ulog_message(b'F', b"b:uint64_t timestamp;int16_t w;"),
        ulog_message(b'A', b"\0\0\0a"),
        ulog_message(b'A', b"\x01\x01\0b"),
    ]
    .concat()
}

pub fn ulog_v(seconds: u64, v: f32) -> Vec<u8> {
    ulog_message(b'D', &numbers(&[(0, 2), (seconds * 1_000_000, 8), (0, 2), (bits(v), 4)]))
}

pub fn ulog_w(seconds: u64, w: u64) -> Vec<u8> {
    ulog_message(b'D', &numbers(&[(1, 2), (seconds * 1_000_000, 8), (w, 2)]))
}

/// `between` goes between the two records of `v`.
pub fn ulog(between: &[u8]) -> Vec<u8> {
    let [first, second] = V.map(|(time, v)| ulog_v(time, v));
    [ulog_head(), ulog_w(2, 7), first, between.to_vec(), second].concat()
}

pub fn dataflash(between: &[u8]) -> Vec<u8> {
    let padded = |text: &str, size: usize| text.bytes().chain([0; 64]).take(size).collect::<Vec<u8>>();
    let define = |kind, length, name, format, labels| {
        [vec![0xa3, 0x95, 0x80, kind, length], padded(name, 4), padded(format, 16), padded(labels, 64)].concat()
    };
    let record = |kind, body: Vec<u8>| [vec![0xa3, 0x95, kind], body].concat();
    // An old message, timed in milliseconds, whose value is in hundredths.
    let [first, second] = V.map(|(time, v)| record(1, numbers(&[(time * 1_000, 4), ((v * 100.0) as u64, 2)])));
    [
        define(1, 9, "a", "Ic", "TimeMS,v"),
        define(2, 13, "b", "QBB", "TimeUS,I,w"),
        define(3, 36, "FMTU", "BNN", "FmtType,UnitIds,MultIds"),
        define(4, 20, "UNIT", "bN", "Id,Label"),
        record(4, [vec![b'v'], padded("V", 16)].concat()),
        record(3, [vec![2], padded("s#v", 16), padded("F--", 16)].concat()),
        record(2, numbers(&[(2_000_000, 8), (1, 1), (7, 1)])),
        first,
        record(2, numbers(&[(2_500_000, 8), (0, 1), (9, 1)])),
        between.to_vec(),
        second,
    ]
    .concat()
}

pub fn mcap(compression: &str) -> Vec<u8> {
    mcap_parts(compression).concat()
}

/// Its definitions, two chunks of messages, and its end.
pub fn mcap_parts(compression: &str) -> [Vec<u8>; 4] {
    let record = |kind: u8, body: Vec<u8>| [vec![kind], numbers(&[(body.len() as u64, 8)]), body].concat();
    let string = |text: &str| [numbers(&[(text.len() as u64, 4)]), text.into()].concat();
    let topic = |id: u64, name, definition| {
        let schema = [numbers(&[(id, 2)]), string("p/msg/T"), string("ros2msg"), string(definition)].concat();
        [record(3, schema), record(4, [numbers(&[(id, 2), (id, 2)]), string(name), string("cdr"), vec![0; 4]].concat())]
            .concat()
    };
    let message = |id, time: u64, data: Vec<u8>| {
        record(5, [numbers(&[(id, 2), (0, 4), (time * 1_000_000_000, 8), (0, 8)]), data].concat())
    };
    let chunk = |records: Vec<u8>| {
        let packed = match compression {
            "zstd" => ruzstd::encoding::compress_to_vec(&records[..], ruzstd::encoding::CompressionLevel::Fastest),
            "lz4" => {
                let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
                encoder.write_all(&records).unwrap();
                encoder.finish().unwrap()
            }
            _ => records.clone(),
        };
        let mut checksum = flate2::Crc::new();
        checksum.update(&records);
        let head = numbers(&[(0, 16), (records.len() as u64, 8), (checksum.sum().into(), 4)]);
        record(6, [head, string(compression), numbers(&[(packed.len() as u64, 8)]), packed].concat())
    };
    // A sequence of one string, and then a float that needs padding before it.
    let [first, second] = V.map(|(time, v)| {
        message(1, time, [vec![0, 1, 0, 0], numbers(&[(1, 4), (2, 4), (65, 4), (bits(v), 4)])].concat())
    });
    let magic = b"\x89MCAP0\r\n".to_vec();
    let topics = [
        topic(1, "a", "uint8 K = 1\nS[] s # text\nfloat32 v 0.0\n===\nMSG: p/S\nstring t"),
        topic(2, "b[1]", "int16 w"),
    ];
    [
        [magic.clone(), chunk(topics.concat())].concat(),
        chunk([message(2, 2, vec![0, 0, 0, 0, 0, 7]), first].concat()),
        chunk(second),
        [record(2, vec![0; 20]), magic].concat(),
    ]
}

/// Frames 0x100 of one byte, 3 at 1 s and 5 at 3 s, the second CAN FD. They are cut into containers of `size` bytes.
pub fn blf(size: usize) -> Vec<u8> {
    let object = |kind, head: Vec<u8>, body: Vec<u8>| {
        let length = (16 + head.len() + body.len()) as u64;
        [
            b"LOBJ".to_vec(),
            numbers(&[(16 + head.len() as u64, 2), (1, 2), (length, 4), (kind, 4)]),
            head,
            body,
            vec![0; length as usize % 4],
        ]
        .concat()
    };
    let objects = [
        object(1, numbers(&[(1, 4), (0, 4), (100_000, 8)]), numbers(&[(1, 2), (0, 1), (1, 1), (0x100, 4), (3, 8)])),
        object(65, numbers(&[(2, 4), (0, 12)]), vec![1; 7]),
        object(
            101,
            numbers(&[(2, 4), (0, 4), (3_000_000_000, 8)]),
            numbers(&[(1, 1), (1, 1), (1, 2), (0x100, 4), (0, 32), (5, 4)]),
        ),
    ];
    let container =
        |part: &[u8]| object(10, Vec::new(), [numbers(&[(2, 8), (part.len() as u64, 8)]), deflated(part)].concat());
    [[b"LOGG".to_vec(), numbers(&[(56, 52)])].concat()]
        .into_iter()
        .chain(objects.concat().chunks(size).map(container))
        .flatten()
        .collect()
}

/// The blocks of an MDF file, each after those that it links to.
struct Blocks(Vec<u8>);

impl Blocks {
    fn new(is_finalised: bool) -> Blocks {
        let start = if is_finalised { "MDF     4.10" } else { "UnFinMF 4.11" };
        let mut blocks = Blocks([start.into(), numbers(&[(0, 48), (if is_finalised { 0 } else { 5 }, 4)])].concat());
        blocks.add("HD", &[0], &[0; 16]);
        blocks
    }

    /// Links the header to its one data group, and that to its data.
    fn finish(mut self, group: u64, data: u64) -> Vec<u8> {
        self.0[88..96].copy_from_slice(&group.to_le_bytes());
        self.0[group as usize + 40..][..8].copy_from_slice(&data.to_le_bytes());
        self.0
    }

    fn add(&mut self, id: &str, links: &[u64], data: &[u8]) -> u64 {
        let address = self.0.len() as u64;
        let head = numbers(&[(0, 4), ((24 + 8 * links.len() + data.len()) as u64, 8), (links.len() as u64, 8)]);
        self.0.extend([b"##", id.as_bytes(), &head].concat());
        self.0.extend(links.iter().flat_map(|link| link.to_le_bytes()).chain(data.iter().copied()));
        address
    }

    fn conversion(&mut self, kind: u64, references: &[u64], values: &[f64]) -> u64 {
        let head = numbers(&[(kind, 6), (values.len() as u64, 18)]);
        let data: Vec<u8> = head.into_iter().chain(values.iter().flat_map(|value| value.to_le_bytes())).collect();
        self.add("CC", &[&[0; 4], references].concat(), &data)
    }

    /// A group with a time in its first byte, and one channel: its data type, first bit, bits and flags.
    fn group(&mut self, next: u64, id: u64, names: [&str; 2], layout: [u64; 4], conversion: u64, count: u64) -> u64 {
        let [group, name, time] = [names[0], names[1], "t"].map(|name| self.add("TX", &[], name.as_bytes()));
        let [data_type, bit, bits, flags] = layout;
        let data = numbers(&[(0, 2), (data_type, 1), (bit, 1), (1, 4), (bits, 4), (flags, 4), (0, 4)]);
        let channel = self.add("CN", &[0, 0, name, 0, conversion, 0, 0, 0], &data);
        let master = self.add("CN", &[channel, 0, time, 0, 0, 0, 0, 0], &numbers(&[(2, 1), (1, 7), (8, 4)]));
        self.add("CG", &[next, master, group], &numbers(&[(id, 8), (count, 16), (3, 4), (1, 4)]))
    }
}

/// Unsorted. `v` is big-endian, scaled by a formula, and has an invalid record; `w` is 4 bits with a label.
pub fn mdf(is_packed: bool, is_finalised: bool) -> Vec<u8> {
    let mut blocks = Blocks::new(is_finalised);
    let [formula, label] = ["(X1 - 1) / 2", "seven"].map(|text| blocks.add("TX", &[], text.as_bytes()));
    let (scale, labels) = (blocks.conversion(3, &[formula], &[]), blocks.conversion(8, &[label, 0], &[6.0, 7.0]));
    let count = |count: u64| count * u64::from(is_finalised);
    let second = blocks.group(0, 2, ["b[1]", "w"], [0, 2, 4, 0], labels, count(1));
    let first = blocks.group(second, 1, ["a", "v"], [1, 0, 16, 2], scale, count(3));
    let records = [[2, 2, 7 << 2 | 0xc3, 0, 0], [1, 1, 0, 4, 0], [1, 2, 0, 99, 1], [1, 3, 0, 6, 0]];
    let group = blocks.add("DG", &[0, first, 0], &[1]);
    let data = if is_packed {
        let packed = deflated(&(0..5).flat_map(|column| records.map(|record| record[column])).collect::<Vec<u8>>());
        let head = numbers(&[(1, 2), (5, 4), (20, 8), (packed.len() as u64, 8)]);
        let block = blocks.add("DZ", &[], &[b"DT", &head[..], &packed].concat());
        blocks.add("DL", &[0, block], &[])
    } else {
        let block = blocks.add("DT", &[], if is_finalised { records.as_flattened() } else { &[] });
        blocks.0.extend(if is_finalised { &[] } else { records.as_flattened() });
        block
    };
    blocks.finish(group, data)
}

/// Not as the others: `v` is 100 more than half its raw value, but 19 means "SNA". Its last record is invalid.
pub fn mdf_with_a_status_code() -> Vec<u8> {
    let mut blocks = Blocks::new(true);
    let (label, scale) = (blocks.add("TX", &[], b"SNA"), blocks.conversion(1, &[], &[100.0, 0.5]));
    let conversion = blocks.conversion(7, &[label, scale], &[19.0]);
    let channels = blocks.group(0, 0, ["a", "v"], [0, 0, 16, 2], conversion, 3);
    let group = blocks.add("DG", &[0, channels, 0], &[0]);
    let data = blocks.add("DT", &[], [[1, 4, 0, 0], [2, 19, 0, 0], [3, 6, 0, 1]].as_flattened());
    blocks.finish(group, data)
}

/// Not as the others: `v` is 100 more than the time, at each second of a minute, in three or four packed blocks.
pub fn mdf_in_blocks(is_sorted: bool) -> Vec<u8> {
    let mut blocks = Blocks::new(true);
    let channels = blocks.group(0, 0xee, ["a", "v"], [0, 0, 16, 0], 0, 60);
    let group = blocks.add("DG", &[0, channels, 0], &[u8::from(!is_sorted)]);
    let records: Vec<u8> =
        (0..60).flat_map(|time| [0xee, time, time + 100, 0, 0].split_at(is_sorted.into()).1.to_vec()).collect();
    let mut links = vec![0];
    for part in records.chunks(90) {
        let packed = deflated(part);
        let head = numbers(&[(0, 6), (part.len() as u64, 8), (packed.len() as u64, 8)]);
        links.push(blocks.add("DZ", &[], &[b"DT", &head[..], &packed].concat()));
    }
    let list = blocks.add("DL", &links, &numbers(&[(1, 4), (links.len() as u64 - 1, 4), (90, 8)]));
    blocks.finish(group, list)
}
