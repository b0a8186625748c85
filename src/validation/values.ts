export type Fields = Record<string, unknown>

/** An object or an array. */
export function isComposite(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null
}

/** `fields[key]`, except that no object has a `constructor` or `toString` merely by inheritance. */
export function fieldOf(fields: Fields, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(fields, key) ? undefined : fields[key]
}

/** A value and all that it holds, level by level. It stops once it has more than `most`. */
export function partsOf(value: unknown, most = Infinity): unknown[] {
  const [parts, seen] = [[value], new Set()]
  for (const part of parts) {
    if (!isComposite(part) || ArrayBuffer.isView(part) || seen.size === seen.add(part).size) continue
    const isList = Array.isArray(part) || part instanceof Set || part instanceof Map
    for (const item of isList ? part : Object.values(part)) if (parts.push(item) > most) return parts
  }
  return parts
}
