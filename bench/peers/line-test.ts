export function testLine(line: string): boolean {
  return !line.startsWith('DEBUG');
}
