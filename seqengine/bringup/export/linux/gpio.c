/* Holding GPIO lines, one request each, without disturbing their levels. */

#define SEQ_LINE_SETTLE_US 2000 /* for a line with a capacitor on it to read its new level */
#define SEQ_LINE_POLL_US 100

static int seq_line_failure(const struct seq_gpio *gpio, const char *verb)
{
    return seq_because(SEQ_FAILED, "%s: cannot %s it (%s); check that its controller is there and can drive it, "
                       "and see dmesg", gpio->place, verb, strerror(errno));
}

/* With no flags, the line stays as it is. */
static int seq_request(struct seq_gpio *gpio, uint64_t flags)
{
    struct seq_gpio_request request = {
        .offsets = {gpio->found_offset}, .consumer = SEQ_CONSUMER, .config = {.flags = flags}, .lines = 1};
    const int chip = open(gpio->path, O_RDWR);
    const int outcome = chip < 0 || ioctl(chip, SEQ_GPIO_REQUEST, &request) ? seq_line_failure(gpio, "request") : 0;

    if (chip >= 0)
        close(chip);
    gpio->fd = request.fd;
    gpio->is_held = !outcome;
    return outcome;
}

static int seq_read_line(const struct seq_gpio *gpio, int *level)
{
    struct seq_gpio_values values = {0, 1};
    const int outcome = ioctl(gpio->fd, SEQ_GPIO_GET, &values) ? seq_line_failure(gpio, "read") : 0;

    *level = values.levels & 1;
    return outcome;
}

/* Sets a line, and makes it an output the first time. */
static int seq_set_line(struct seq_output *output, int level)
{
    if (output->level == SEQ_NONE) {
        struct seq_gpio_config config = {.flags = SEQ_GPIO_OUTPUT, .attribute_count = 1};

        config.attributes[0].attribute = (struct seq_gpio_attribute){SEQ_GPIO_OUTPUT_VALUES, 0, (uint64_t)level};
        config.attributes[0].mask = 1;
        if (ioctl(output->gpio.fd, SEQ_GPIO_CONFIGURE, &config))
            return seq_line_failure(&output->gpio, "drive");
    } else {
        struct seq_gpio_values values = {(uint64_t)level, 1};

        if (ioctl(output->gpio.fd, SEQ_GPIO_SET, &values))
            return seq_line_failure(&output->gpio, "set");
    }
    output->level = level;
    return 0;
}

/* Sets a line and checks it, since an expander can lose a write with no error. An output may read 0 while it is high,
 * so a low reading counts only for a line that has been seen to read high. */
static int seq_drive_line(struct seq_output *output, int level)
{
    if (seq_set_line(output, level))
        return SEQ_FAILED;
    for (const uint64_t deadline_us = seq_now_us() + SEQ_LINE_SETTLE_US;; seq_sleep(SEQ_LINE_POLL_US)) {
        const bool is_last = seq_now_us() >= deadline_us;
        int reading;

        if (seq_read_line(&output->gpio, &reading))
            return SEQ_FAILED;
        output->reads_back |= reading;
        if (reading == level || !output->reads_back)
            return 0;
        if (is_last)
            return seq_because(SEQ_FAILED, "%s: it was driven %s and reads %s; look for a short on the line, or for a "
                               "fault on its expander's bus", output->gpio.place, level ? "high" : "low",
                               level ? "low" : "high");
    }
}

/* Takes a line at the level that it has. An input is driven where its pull holds it, as a lit panel may rest on a
 * pull-up. An output that reads 0 is not driven yet: it may be high, with its input buffer off. */
static int seq_take_line(struct seq_output *output)
{
    int reading;

    if (seq_request(&output->gpio, 0) || seq_read_line(&output->gpio, &reading))
        return SEQ_FAILED;
    output->reads_back = reading;
    return output->gpio.was_output && !reading ? 0 : seq_set_line(output, reading);
}

/* A strobe that floats can read high, and driving it there could fire the flash. */
static int seq_take_strobe(struct seq_output *output)
{
    return seq_request(&output->gpio, 0) || seq_set_line(output, 0) ? SEQ_FAILED : 0;
}
