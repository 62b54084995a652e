/** Remembers the last `size` results, so that what users send cannot grow a cache without end. */
export function memo<Value>(size: number): (key: string, compute: () => Value) => Value {
  const values = new Map<string, Value>();
  return (key, compute): Value => {
    if (values.has(key)) return values.get(key) as Value;
    const value = compute();
    if (values.size >= size) values.delete(values.keys().next().value as string);
    values.set(key, value);
    return value;
  };
}
