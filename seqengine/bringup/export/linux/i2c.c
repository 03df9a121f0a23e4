/* Register access over /dev/i2c-N, by SMBus calls, which every adapter has. */

#define SEQ_TRIES 4
#define SEQ_RETRY_DELAY_US 1000
#define SEQ_PATIENCE_US 2500000 /* some adapters take a second or two to fail */

static uint64_t seq_failing_us; /* the time that failed transfers have taken */

static int seq_open_chip(struct seq_chip *chip)
{
    char path[PATH_MAX], link[PATH_MAX];
    const int outcome = seq_find_bus(chip, path);

    if (outcome || chip->abilities)
        return outcome;
    if ((chip->fd = open(path, O_RDWR)) < 0)
        return seq_is_absent(errno) ? seq_because(SEQ_NOT_THERE_YET, "%s: %s has gone; see dmesg", chip->place, path)
                                    : seq_cannot_use(chip->place, path);
    if (ioctl(chip->fd, SEQ_I2C_SLAVE, (unsigned long)chip->address)) {
        if (errno != EBUSY)
            return seq_cannot_use(chip->place, path);
        const char *driver = seq_link_name(SEQ_FORMAT(link, SEQ_ADAPTERS "/%u-%04x/driver", chip->bus, chip->address));

        return seq_because(SEQ_FAILED, "%s: the kernel driver %s owns address 0x%02X on %s; disable its device tree "
                           "node", chip->place, *driver ? driver : "of some device", chip->address, path);
    }
    if (ioctl(chip->fd, SEQ_I2C_FUNCS, &chip->abilities))
        return seq_cannot_use(chip->place, path);
    if ((chip->abilities & SEQ_CAN_BYTES) != SEQ_CAN_BYTES)
        return seq_because(SEQ_FAILED, "%s: %s cannot read and write registers; use another bus", chip->place, path);
    return 0;
}

/* One call: a block if `count` is over 1. A write takes its bytes from `data`, and a read leaves them there. */
static int seq_smbus(const struct seq_chip *chip, uint8_t direction, uint8_t reg, uint8_t *data, size_t count)
{
    uint8_t buffer[SEQ_LONGEST_TRANSFER + 2] = {(uint8_t)count};
    uint8_t *const bytes = count > 1 ? buffer + 1 : buffer;
    struct seq_smbus_call call = {direction, reg, count > 1 ? SEQ_SMBUS_BLOCK : SEQ_SMBUS_BYTE, buffer};
    const uint64_t start_us = seq_now_us();

    if (direction == SEQ_SMBUS_WRITE)
        memcpy(bytes, data, count);
    if (!ioctl(chip->fd, SEQ_I2C_SMBUS, &call)) {
        memcpy(data, bytes, count);
        return 0;
    }
    seq_because(SEQ_FAILED, "%s: %s register %02X at 0x%02X on bus %u: %s; check the chip's supply, its enable pin and "
                "the wiring", chip->place, direction == SEQ_SMBUS_WRITE ? "writing" : "reading", reg, chip->address,
                chip->bus, strerror(errno));
    seq_failing_us += seq_now_us() - start_us;
    return SEQ_FAILED;
}

/* Single bytes go in the order of a block, so that a latching register still comes last. */
static int seq_transfer(const struct seq_chip *chip, uint8_t direction, uint8_t reg, uint8_t *data, size_t count)
{
    if (chip->abilities & (direction == SEQ_SMBUS_WRITE ? SEQ_CAN_WRITE_BLOCKS : SEQ_CAN_READ_BLOCKS))
        return seq_smbus(chip, direction, reg, data, count);
    for (size_t i = 0; i < count; i++)
        if (seq_smbus(chip, direction, (uint8_t)(reg + i), data + i, 1))
            return SEQ_FAILED;
    return 0;
}

static int seq_read(const struct seq_chip *chip, uint8_t reg, uint8_t *data, size_t count)
{
    return seq_transfer(chip, SEQ_SMBUS_READ, reg, data, count);
}

static int seq_write(const struct seq_chip *chip, uint8_t reg, const uint8_t *data, size_t count)
{
    uint8_t copy[SEQ_LONGEST_TRANSFER];

    if (count > sizeof copy)
        return seq_because(SEQ_FAILED, "%s: a write is too long for one transfer; export again", chip->place);
    return seq_transfer(chip, SEQ_SMBUS_WRITE, reg, memcpy(copy, data, count), count);
}

/* Says whether to try again after so many failures, and pauses if so. A chip that its enable pin can turn off is not
 * waited for on a bus whose failures are slow. */
static bool seq_try_again(const struct seq_chip *chip, unsigned failures)
{
    if (failures >= SEQ_TRIES || (chip->enable != SEQ_NONE && seq_failing_us >= SEQ_PATIENCE_US))
        return false;
    seq_sleep(SEQ_RETRY_DELAY_US);
    return true;
}

static int seq_read_with_retries(const struct seq_chip *chip, uint8_t reg, uint8_t *data, size_t count)
{
    for (unsigned failures = 1; seq_read(chip, reg, data, count); failures++)
        if (!seq_try_again(chip, failures))
            return SEQ_FAILED;
    return 0;
}
