"""Seeded random C programs, in the shapes that vendors write. gcc can compile them with `STUB`."""

import random

# Prints each write as register, value and mask, and each wait. A read gives what was written, or 0xA5.
STUB = r"""
#include <stdio.h>
#include <stdint.h>
#include <stdbool.h>
#include <stddef.h>
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32;
#define BIT(n) (1UL << (n))
#define GENMASK(h, l) ((1UL << (h) << 1) - (1UL << (l)))
#define FIELD_PREP(m, v) (((unsigned long)(v) * ((m) & -(m))) & (m))
#define ARRAY_SIZE(a) (sizeof(a) / sizeof(*(a)))
#define EINVAL 22
struct i2c_client { u16 addr; void *adapter; };
struct regmap;
struct i2c_msg { u16 addr, flags, len; u8 *buf; };
struct reg_sequence { unsigned reg, def, delay_us; };
static u8 held[256], is_held[256];
static int i2c_smbus_read_byte_data(void *c, u8 r) { return is_held[r] ? held[r] : 0xA5; }
static int put(u8 r, u8 v) { held[r] = v; is_held[r] = 1; printf("%02x=%02x ", r, v); return 0; }
static void udelay(unsigned us) { if (us) printf("%uus ", us); }
static void msleep(unsigned ms) { udelay(ms * 1000); }
static int i2c_smbus_write_byte_data(void *c, u8 r, u8 v) { return put(r, v); }
static int regmap_write(void *m, unsigned r, unsigned v) { return put(r, v); }
static int regmap_update_bits(void *m, unsigned r, unsigned k, unsigned v)
{ return put(r, (i2c_smbus_read_byte_data(m, r) & ~k) | (v & k)); }
static int regmap_bulk_write(void *m, unsigned r, const u8 *v, size_t n) { while (n--) put(r++, *v++); return 0; }
static int regmap_multi_reg_write(void *m, const struct reg_sequence *s, int n)
{ for (; n--; s++) { put(s->reg, s->def); udelay(s->delay_us); } return 0; }
static int i2c_master_send(void *c, const u8 *b, int n) { regmap_bulk_write(c, b[0], b + 1, n - 1); return n; }
static int i2c_transfer(void *a, struct i2c_msg *m, int n)
{ for (int i = 0; i < n; i++) if (m[i].addr == 0x11) i2c_master_send(a, m[i].buf, m[i].len); return n; }
static int glass_write(void *c, u8 r, u8 v) { return put(r, v); }
"""

HELPERS = """
struct chip { struct i2c_client *client; struct regmap *map; u16 level; };
struct row { u8 reg; u8 val; };
enum { OP_WRITE, OP_DELAY = 7, OP_END };
#define WR(r, v) do { ret = regmap_write(chip->map, (r), (v)); if (ret) return ret; } while (0)
static int by_buffer(struct chip *chip, u8 reg, u8 val)
{
    u8 buf[2] = {0};
    buf[0] = reg;
    buf[1] = val;
    return i2c_master_send(chip->client, buf, sizeof(buf)) == 2 ? 0 : -EINVAL;
}
static int by_message(struct chip *chip, u16 addr, u8 reg, u8 val)
{
    u8 buf[] = { reg, val };
    struct i2c_msg msg = { .addr = addr, .len = 2, .buf = buf };
    int tries = 3, ret;
    do {
        ret = i2c_transfer(chip->client->adapter, &msg, 1);
    } while (ret != 1 && --tries);
    return ret < 0 ? ret : 0;
}
static int by_hand(struct chip *chip, u8 reg, u8 mask, u8 val)
{
    int old = i2c_smbus_read_byte_data(chip->client, reg);
    if (old < 0)
        goto fail;
    old &= ~mask;
    old |= val & mask;
    return i2c_smbus_write_byte_data(chip->client, reg, old);
fail:
    return old;
}
static int send_rows(struct chip *chip, const struct row *rows, int count)
{
    while (count-- > 0) {
        by_buffer(chip, rows->reg, rows->val);
        rows++;
    }
    return 0;
}
"""


class Program:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.top, self.functions, self.count = [], [], 0
        self.constants = []
        body = "glass_write(chip->client, 0x02, 0x68);\n" + self.block(3, [])
        self.text = "\n".join([HELPERS, *self.top, *self.functions, self.function("entry", "", body)])

    def name(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    @staticmethod
    def function(name, parameters, body):
        return f"int {name}(struct chip *chip{parameters})\n{{\nint ret = 0;\n{body}\nreturn ret;\n}}"

    def constant(self, number):
        name, form = self.name("K"), self.random.randrange(4)
        if form == 0:
            self.top.append(f"#define {name} (0x{number:02X}U)")
        elif form == 1:
            self.top.append(f"enum {{ BEFORE_{name} = {number - 1}, {name} }};")
        elif form == 2:
            self.top.append(f"#if {self.random.randrange(2)} && !defined(NONE)\n#define {name} {number}\n"
                            f"#else\n#define {name} 0{number:o}\n#endif")  # fmt: skip
        else:
            return f"0x{number:02x}"
        return name

    def register(self):
        return self.constant(self.random.randrange(2, 0x16))

    def expression(self, depth, names):
        pick = self.random
        if depth == 0:
            return pick.choice(names) if names and pick.random() < 0.5 else self.constant(pick.randrange(256))
        a, b = self.expression(depth - 1, names), self.expression(pick.randrange(depth), names)
        low = pick.randrange(6)
        return pick.choice([
            f"({a} {pick.choice(['+', '-', '|', '&', '^', '<', '==', '&&', '||', '>='])} {b})",
            f"({a} {pick.choice(['/', '%', '*', '>>'])} {pick.randrange(1, 8)})",
            f"({pick.choice(['~', '-', '!'])}{a})",
            f"(({pick.choice(['u8', 'u16', 'signed char', 'unsigned', 'bool', 'long'])}){a})",
            f"({a} ? {b} : BIT({low}))",
            f"FIELD_PREP(GENMASK({low + 2}, {low}), {a})",
            f"((u32){a} << {low})",
        ])  # fmt: skip

    def value(self, names):
        return f"(u8){self.expression(self.random.randrange(4), names)}"

    def block(self, depth, names):
        return "\n".join(self.statement(depth, names) for _ in range(self.random.randint(1, 4)))

    def statement(self, depth, names):
        shapes = [self.call] * 3 + [self.table] + [self.control, self.helper] * bool(depth)
        return self.random.choice(shapes)(depth, names)

    def call(self, _, names):
        register, value, mask = self.register(), self.value(names), self.constant(self.random.randrange(1, 256))
        return self.random.choice([
            f"i2c_smbus_write_byte_data(chip->client, {register}, {value});",
            f"ret = regmap_update_bits(chip->map, {register}, {mask}, {value});\nif (ret < 0)\nreturn ret;",
            f"WR({register}, {value});",
            f"if (glass_write(chip->client, {register}, {value}))\nreturn -EINVAL;",
            f"ret |= by_buffer(chip, {register}, {value});",
            f"by_message(chip, {self.random.choice(['0x11', '0x3e'])}, {register}, {value});",
            f"by_hand(chip, {register}, {mask}, {value});",
            f"chip->level = {value} * 8;\nregmap_write(chip->map, {register}, chip->level >> 3);",
            f"{{ u8 pair[2] = {{ {value}, {mask} }}; regmap_bulk_write(chip->map, {register}, pair, 2); }}",
            f"msleep({self.random.randrange(1, 9)});",
        ])  # fmt: skip

    def table(self, *_):
        name, shape = self.name("table"), self.random.randrange(5)
        rows = [(self.register(), self.value([])) for _ in range(self.random.randint(1, 4))]
        declarations = [
            ("struct row", "[]", "{{ .val = {1}, .reg = {0} }},", ""),
            ("u8", "[][2]", "{{ {0}, {1} }},", ""),
            ("u8", "[]", "{0}, {1},", ""),
            ("struct reg_sequence", "[]", "{{ {0}, {1}, 50 }},", ""),
            ("u8", "[]", "OP_WRITE, {0}, {1}, OP_DELAY, 2, 0,", "OP_END"),
        ]
        kind, size, row, end = declarations[shape]
        self.top.append(f"static const {kind} {name}{size} = {{ {' '.join(row.format(*r) for r in rows)} {end} }};")
        return [
            f"send_rows(chip, {name}, ARRAY_SIZE({name}));",
            f"for (unsigned i = 0; i < sizeof({name}) / sizeof({name}[0]); i++) WR({name}[i][0], {name}[i][1]);",
            f"for (const u8 *p = {name}; p < {name} + sizeof {name}; p += 2) by_buffer(chip, *p, *(p + 1));",
            f"regmap_multi_reg_write(chip->map, {name}, ARRAY_SIZE({name}));",
            f"for (int i = 0; {name}[i] != OP_END; i += 3) switch ({name}[i]) {{\ncase OP_DELAY: msleep({name}[i + 1]);"
            f" continue;\ndefault: WR({name}[i + 1], {name}[i + 2]); }}",
        ][shape]

    def control(self, depth, names):
        test, counter = self.expression(2, names), self.name("n")
        first, second = self.block(depth - 1, names), self.block(depth - 1, [*names, counter])
        return self.random.choice([
            f"{{ int {counter} = 5; if ({test}) {{\n{first}\n}} else {{\n{second}\n}} }}",
            f"for (int {counter} = 0; {counter} < 3; ++{counter}) {{\n{second}\nif ({test}) break;\n}}",
            f"{{ u8 {counter} = 254; switch ({test} & 3) {{\ncase 0: {{ {first} }}\ncase 1: {counter} += 3; break;\n"
            f"default: {counter}--; }}\n{second} }}",
        ])  # fmt: skip

    def helper(self, depth, names):
        name, parameter = self.name("step"), self.name("p")
        self.functions.append(self.function(name, f", u8 {parameter}", self.block(depth - 1, [parameter])))
        return f"ret = {name}(chip, {self.expression(1, names)});\nif (ret)\nreturn ret;"
