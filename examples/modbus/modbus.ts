/** A Modbus TCP device with 100 holding registers. Serve it with `portwright serve`, as its default export. */
import { type Connection, codecs, Server } from 'portwright';

/** A message is the transaction and protocol numbers, the unit, the function, and the function's data. */
export const modbus = codecs.length({ bytes: 2, offset: 4 });
const AT = { function: 5, address: 6, operand: 8, end: 10 };
const FUNCTION = { readRegisters: 3, writeRegister: 6, failed: 0x80 };
const EXCEPTION = { function: 1, address: 2, value: 3 };
const MAX_FRAME_BYTES = 260;
const REGISTERS = 100;

export default class Device extends Server {
  readonly #registers = Buffer.alloc(REGISTERS * 2);

  override processRequest(client: Connection): Promise<void> {
    return client.frames(modbus, { maxBytes: MAX_FRAME_BYTES }).forEach((request) => {
      client.writeFrame(modbus, Buffer.concat([request.subarray(0, AT.function), this.#execute(request)]));
    });
  }

  #execute(request: Buffer): Buffer {
    const code = request[AT.function] ?? 0;
    const fail = (exception: number): Buffer => Buffer.of(code | FUNCTION.failed, exception);
    if (code !== FUNCTION.readRegisters && code !== FUNCTION.writeRegister) return fail(EXCEPTION.function);
    if (request.length !== AT.end) return fail(EXCEPTION.value);
    const [address, operand] = [request.readUInt16BE(AT.address), request.readUInt16BE(AT.operand)];
    const count = code === FUNCTION.readRegisters ? operand : 1;
    if (address + count > REGISTERS) return fail(EXCEPTION.address);
    if (code === FUNCTION.readRegisters)
      return Buffer.concat([
        Buffer.of(code, count * 2),
        this.#registers.subarray(address * 2, (address + count) * 2),
      ]);
    this.#registers.writeUInt16BE(operand, address * 2);
    return request.subarray(AT.function);
  }
}
