/* Callbacks that ask the test's simulator over standard output and input. */
#include <stdio.h>
#include <stdlib.h>

#include "table.c"

static int reply(uint8_t *data, size_t count, unsigned long *number)
{
    char line[256], *at = line;

    putchar('\n');
    fflush(stdout);
    if (!fgets(line, sizeof line, stdin))
        exit(2);
    const int status = (int)strtol(at, &at, 10);
    for (size_t i = 0; i < count; i++)
        data[i] = (uint8_t)strtoul(at, &at, 16);
    if (number)
        *number = strtoul(at, &at, 10);
    return status;
}

static int bus_read(void *out, unsigned device, uint8_t address, uint8_t reg, uint8_t *data, size_t count)
{
    fprintf(out, "read\t%u\t%d\t%d\t%zu", device, address, reg, count);
    return reply(data, count, NULL);
}

static int bus_write(void *out, unsigned device, uint8_t address, uint8_t reg, const uint8_t *data, size_t count)
{
    fprintf(out, "write\t%u\t%d\t%d\t", device, address, reg);
    for (size_t i = 0; i < count; i++)
        fprintf(out, "%02x", data[i]);
    return reply(NULL, 0, NULL);
}

static int pin(void *out, unsigned line, int level)
{
    fprintf(out, "pin\t%u\t%d", line, level);
    return reply(NULL, 0, NULL);
}

static int pwm(void *out, unsigned channel, uint32_t period_ns, uint32_t duty_ns)
{
    fprintf(out, "pwm\t%u\t%lu\t%lu", channel, (unsigned long)period_ns, (unsigned long)duty_ns);
    return reply(NULL, 0, NULL);
}

static void delay_us(void *out, uint32_t us)
{
    fprintf(out, "delay\t%lu", (unsigned long)us);
    reply(NULL, 0, NULL);
}

static uint32_t now_us(void *out)
{
    unsigned long now;

    fprintf(out, "now");
    reply(NULL, 0, &now);
    return (uint32_t)now;
}

#ifdef SEQ_HAS_INPUTS
static int input(void *out, unsigned line, int *level)
{
    uint8_t found;

    fprintf(out, "input\t%u", line);
    const int status = reply(&found, 1, NULL);
    *level = found;
    return status;
}
#define INPUT_CALLBACK , input
#else
#define INPUT_CALLBACK
#endif

int main(void)
{
    static const char *const names[] = {
        [SEQ_OK] = "ok",
        [SEQ_IO_FAILED] = "io",
        [SEQ_NOT_AS_ASSUMED] = "assumed",
        [SEQ_READ_BACK_FAILED] = "read-back",
        [SEQ_FAULT] = "fault",
        [SEQ_PULSE_LATE] = "late",
#ifdef SEQ_HAS_INPUTS
        [SEQ_INPUT_LATE] = "input-late",
#endif
    };
    const struct seq_board board = {stdout, bus_read, bus_write, pin, pwm, delay_us, now_us INPUT_CALLBACK};
    const struct seq_result result = ENTRY(&board);

    fprintf(stderr, "%s %u", names[result.status], result.step);
    return 0;
}
