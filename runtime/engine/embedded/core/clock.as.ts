// The counterpart of ../clock.ts.
declare function uptime(): f64;

let origin: f64 = 0;

export function setOrigin(seconds: f64): void {
  origin = seconds;
}

export function nowNs(): f64 {
  return floor<f64>((uptime() - origin) * 1e9);
}
