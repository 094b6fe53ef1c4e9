// The checksum of one read. It must give the same value as `checksum` in src/relation/file-watch.ts, which explains it.

function mix(lanes: v128, words: v128): v128 {
  const sum = i32x4.add(lanes, words);
  return v128.xor(sum, i32x4.shr_u(sum, 13));
}

const lanes = memory.data(64, 16);

export function checksum(start: usize, length: usize): i32 {
  let a = i32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let p = start;
  for (const end = start + (length & ~63); p < end; p += 64) {
    a = mix(a, v128.load(p));
    b = mix(b, v128.load(p, 16));
    c = mix(c, v128.load(p, 32));
    d = mix(d, v128.load(p, 48));
  }
  v128.store(lanes, a);
  v128.store(lanes, b, 16);
  v128.store(lanes, c, 32);
  v128.store(lanes, d, 48);
  let total = 0;
  for (let lane: usize = 0; lane < 64; lane += 4) total = (rotl<i32>(total, 15) ^ load<i32>(lanes + lane)) * 0x01000193;
  for (; p < start + length; p++) total = (total ^ load<u8>(p)) * 0x01000193;
  return total;
}
