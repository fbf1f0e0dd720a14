/** Whether two names differ only in case, or by one letter that is added, left out, changed or swapped with the next. */
export function isNearMiss(written: string, known: string): boolean {
  const [a, b] = [written.toLowerCase(), known.toLowerCase()];
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const restsAgree = (skipA: number, skipB: number): boolean => a.slice(same + skipA) === b.slice(same + skipB);
  const swapped = a[same] === b[same + 1] && a[same + 1] === b[same] && restsAgree(2, 2);
  return swapped || restsAgree(1, 1) || restsAgree(1, 0) || restsAgree(0, 1);
}
