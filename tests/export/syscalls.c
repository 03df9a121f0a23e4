/* Stands between the exported Linux program and the kernel, by the linker's --wrap, and asks the test instead.
 * It reads each ioctl by the kernel's own headers, so it also checks the program's copy of those structures.
 * Time is virtual: it passes in a sleep, and a little at each look at the clock. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static unsigned long long now_ns;
static char reply[512], *answer;
static int addresses[1024];
static int is_holder;

/* Sends "METHOD<tab>ARGUMENTS", and gets "ERRNO TIME ANSWER". */
static int ask(const char *format, ...)
{
    va_list arguments;

    printf("%llu\t", now_ns);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
    if (!fgets(reply, sizeof reply, stdin))
        _exit(99);
    reply[strcspn(reply, "\n")] = '\0';
    const int error = (int)strtol(reply, &answer, 10);
    now_ns = strtoull(answer, &answer, 10);
    answer++;
    errno = error;
    return error ? -1 : 0;
}

static const char *path_of(int fd)
{
    static char path[4096];
    char link[64];

    sprintf(link, "/proc/self/fd/%d", fd);
    const ssize_t length = readlink(link, path, sizeof path - 1);
    path[length < 0 ? 0 : length] = '\0';
    return path;
}

static int smbus(int fd, const struct i2c_smbus_ioctl_data *call)
{
    const int is_block = call->size == I2C_SMBUS_I2C_BLOCK_DATA, count = is_block ? call->data->block[0] : 1;
    __u8 *bytes = is_block ? call->data->block + 1 : &call->data->byte;
    char hex[80];

    if (!is_block && call->size != I2C_SMBUS_BYTE_DATA)
        abort();
    if (call->read_write == I2C_SMBUS_READ) {
        if (ask("read\t%s\t%d\t%d\t%d", path_of(fd), addresses[fd], call->command, count))
            return -1;
        for (int i = 0; i < count; i++)
            bytes[i] = (__u8)strtoul(answer, &answer, 16);
        return 0;
    }
    for (int i = 0; i < count; i++)
        sprintf(hex + 2 * i, "%02x", bytes[i]);
    return ask("write\t%s\t%d\t%d\t%s", path_of(fd), addresses[fd], call->command, hex);
}

int __wrap_ioctl(int fd, unsigned long request, void *argument)
{
    struct gpiochip_info *chip = argument;
    struct gpio_v2_line_info *line = argument;
    struct gpio_v2_line_request *wanted = argument;
    struct gpio_v2_line_config *config = argument;
    struct gpio_v2_line_values *values = argument;

    switch (request) {
    case I2C_SLAVE:
        addresses[fd] = (int)(long)argument;
        return ask("select\t%s\t%d", path_of(fd), addresses[fd]);
    case I2C_FUNCS:
        ask("has_blocks");
        *(unsigned long *)argument = I2C_FUNC_SMBUS_BYTE_DATA | (atoi(answer) ? I2C_FUNC_SMBUS_I2C_BLOCK : 0);
        return 0;
    case I2C_SMBUS:
        return smbus(fd, argument);
    case GPIO_GET_CHIPINFO_IOCTL:
        if (ask("chip_info\t%s", path_of(fd)))
            return -1;
        chip->lines = (__u32)atoi(strsep(&answer, "\t"));
        strcpy(chip->name, strsep(&answer, "\t"));
        strcpy(chip->label, answer);
        return 0;
    case GPIO_V2_GET_LINEINFO_IOCTL:
        if (ask("line_info\t%s\t%u", path_of(fd), line->offset))
            return -1;
        line->flags = atoi(strsep(&answer, "\t")) ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT;
        strcpy(line->name, strsep(&answer, "\t"));
        strcpy(line->consumer, answer);
        line->flags |= *answer ? GPIO_V2_LINE_FLAG_USED : 0;
        return 0;
    case GPIO_V2_GET_LINE_IOCTL:
        if (wanted->num_lines != 1 || wanted->config.flags & ~(__u64)GPIO_V2_LINE_FLAG_INPUT)
            abort(); /* an output request drives its line at once */
        if (ask("request\t%s\t%u\t%s\t%d", path_of(fd), wanted->offsets[0], wanted->consumer, !!wanted->config.flags))
            return -1;
        wanted->fd = open(answer, O_WRONLY);
        return 0;
    case GPIO_V2_LINE_SET_CONFIG_IOCTL:
        if (config->flags != GPIO_V2_LINE_FLAG_OUTPUT || config->num_attrs != 1 || config->attrs[0].mask != 1
            || config->attrs[0].attr.id != GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
            abort();
        return ask("make_output\t%s\t%d", path_of(fd), (int)config->attrs[0].attr.values);
    case GPIO_V2_LINE_SET_VALUES_IOCTL:
        return ask("set\t%s\t%d", path_of(fd), (int)(values->bits & values->mask));
    case GPIO_V2_LINE_GET_VALUES_IOCTL:
        if (ask("get\t%s", path_of(fd)))
            return -1;
        values->bits = (__u64)atoi(answer) & values->mask;
        return 0;
    }
    abort();
}

ssize_t __wrap_write(int fd, const char *text, size_t count)
{
    return ask("write_pwm\t%s\t%.*s", path_of(fd), (int)strcspn(text, "\n"), text) ? -1 : (ssize_t)count;
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    now_ns += 100;
    *now = (struct timespec){(time_t)(now_ns / 1000000000), (long)(now_ns % 1000000000)};
    return 0;
}

int __real_nanosleep(const struct timespec *length, struct timespec *left);

int __wrap_nanosleep(const struct timespec *length, struct timespec *left)
{
    if (is_holder)
        return __real_nanosleep(length, left);
    return ask("sleep\t%lld", length->tv_sec * 1000000000ll + length->tv_nsec);
}

int __real_sigtimedwait(const sigset_t *signals, siginfo_t *about, const struct timespec *length);

/* The test sends real signals. A sleep in which it sends one takes no time. */
int __wrap_sigtimedwait(const sigset_t *signals, siginfo_t *about, const struct timespec *length)
{
    const struct timespec none = {0, 0};
    const int number = __real_sigtimedwait(signals, about, &none);

    if (number > 0 || !(length->tv_sec || length->tv_nsec))
        return number;
    ask("sleep_until_signal\t%lld", length->tv_sec * 1000000000ll + length->tv_nsec);
    return __real_sigtimedwait(signals, about, &none);
}

pid_t __real_fork(void);

pid_t __wrap_fork(void)
{
    const pid_t child = ask("fork") ? -1 : __real_fork();

    is_holder = child == 0;
    if (child > 0)
        ask("forked\t%d", (int)child);
    return child;
}

uid_t __wrap_geteuid(void)
{
    ask("user");
    return (uid_t)atoi(answer);
}

long __real_syscall(long number, ...);

long __wrap_syscall(long number, long first, long second, long third)
{
    if (number == SYS_sched_setscheduler)
        return ask("schedule\t%d", (int)second);
    return number == SYS_sched_getscheduler ? 0 : __real_syscall(number, first, second, third);
}
