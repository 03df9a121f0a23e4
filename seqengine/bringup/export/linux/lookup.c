/* From the profile's spellings to buses, lines and PWM channels. It requests no line, and exports no channel. */

#define SEQ_CONSUMER "seqengine"
#define SEQ_ADAPTERS SEQ_ROOT "/sys/bus/i2c/devices"
#define SEQ_PWMS SEQ_ROOT "/sys/class/pwm"

/* Gives the path of a chip's bus, in PATH_MAX bytes, and notes its number. */
static int seq_find_bus(struct seq_chip *chip, char *path)
{
    char text[PATH_MAX];
    unsigned matches = 0;

    if (chip->path) {
        seq_format(path, PATH_MAX, SEQ_ROOT "%s", chip->path);
    } else {
        DIR *folder = opendir(SEQ_ADAPTERS);

        for (const char *node; (node = seq_next_entry(folder, "i2c-", '\0'));) {
            char name[256];

            if (seq_read_file(SEQ_FORMAT(text, SEQ_ADAPTERS "/%s/name", node), name, sizeof name))
                continue;
            for (size_t length = strlen(name); length && name[length - 1] == ' '; length--)
                name[length - 1] = '\0';
            if (!strcmp(name + strspn(name, " "), chip->adapter)) {
                seq_format(path, PATH_MAX, SEQ_ROOT "/dev/%s", node);
                matches++;
            }
        }
        if (!matches)
            return seq_because(SEQ_NOT_THERE_YET, "%s: no I2C adapter has the name of its bus; "
                               "correct the name, or load the adapter's driver", chip->place);
        if (matches > 1)
            return seq_because(SEQ_FAILED, "%s: %u adapters have the name of its bus; "
                               "give the bus by its number, or by a link that udev makes", chip->place, matches);
    }
    if (!realpath(path, text))
        return seq_because(SEQ_NOT_THERE_YET, "%s: there is no %s; "
                           "run `modprobe i2c-dev`, and enable the bus in the device tree", chip->place, path);
    /* Merely opening some other device can act on it: a watchdog starts to count. */
    const char *node = strrchr(text, '/') + 1;

    if (!seq_is_numbered(node, "i2c-"))
        return seq_because(SEQ_FAILED, "%s: %s is not an I2C adapter; name /dev/i2c-N or a link to it",
                           chip->place, path);
    chip->bus = (unsigned)strtoul(node + strlen("i2c-"), NULL, 10);
    for (const struct seq_chip *other = seq_chips; other < chip; other++)
        if (other->bus == chip->bus && other->address == chip->address)
            return seq_because(SEQ_FAILED, "%s: %s is also at 0x%02X on bus %u; correct the bus or the address of one",
                               chip->place, other->place, chip->address, chip->bus);
    return 0;
}

/* The lines that are driven and then those that are read, by number; NULL after the last. */
static struct seq_gpio *seq_gpio_at(unsigned number)
{
    for (struct seq_output *output = seq_outputs; output->gpio.place; output++)
        if (!number--)
            return &output->gpio;
    for (struct seq_watched *input = seq_inputs; input->place; input++)
        if (!input->connector && !number--)
            return &input->gpio;
    return NULL;
}

static int seq_open_gpio_chip(const char *place, const char *path, int *fd, struct seq_gpio_chip_info *info)
{
    if ((*fd = open(path, O_RDWR)) >= 0 && !ioctl(*fd, SEQ_GPIO_CHIP_INFO, info))
        return 0;
    const int outcome = seq_is_absent(errno)
        ? seq_because(SEQ_NOT_THERE_YET, "%s: there is no %s; "
                      "load the controller's driver, or find its number with `gpiodetect`", place, path)
        : seq_cannot_use(place, path);

    if (*fd >= 0)
        close(*fd);
    return outcome;
}

/* Notes a line that fits a spelling. A link to a chip is not a second chip. */
static int seq_note_match(struct seq_gpio *gpio, const char *path, const char *chip, uint32_t offset)
{
    if (*gpio->path && (strcmp(gpio->chip, chip) || gpio->found_offset != offset))
        return seq_because(SEQ_FAILED, "%s: it could be %s:%u or %s:%u; write the one that you mean", gpio->place,
                           gpio->chip, (unsigned)gpio->found_offset, chip, (unsigned)offset);
    SEQ_FORMAT(gpio->path, "%s", path);
    SEQ_FORMAT(gpio->chip, "%s", chip);
    gpio->found_offset = offset;
    return 0;
}

static int seq_match_labels(const char *path, const struct seq_gpio_chip_info *chip)
{
    struct seq_gpio *gpio;
    int outcome = 0;

    for (unsigned i = 0; !outcome && (gpio = seq_gpio_at(i)); i++)
        if (gpio->label && !strcmp(gpio->label, chip->label))
            outcome = seq_note_match(gpio, path, chip->name, gpio->offset);
    return outcome;
}

static int seq_match_names(const char *path, const struct seq_gpio_chip_info *chip, int fd, const char *place)
{
    struct seq_gpio *gpio;
    int outcome = 0;

    for (uint32_t offset = 0; !outcome && offset < chip->lines; offset++) {
        struct seq_gpio_line_info line = {.offset = offset};

        if (ioctl(fd, SEQ_GPIO_LINE_INFO, &line))
            return seq_cannot_use(place, path);
        for (unsigned i = 0; !outcome && (gpio = seq_gpio_at(i)); i++)
            if (gpio->goes_by_name && !strcmp(gpio->name, line.name))
                outcome = seq_note_match(gpio, path, chip->name, offset);
    }
    return outcome;
}

/* Goes through all the chips once, for the sake of `wanted` and of every other line that is spelled its way.
 * A chip that cannot be opened fails the search: it might hold the line that was meant. */
static int seq_search_chips(const struct seq_gpio *wanted)
{
    DIR *folder = opendir(SEQ_ROOT "/dev");

    for (const char *node; (node = seq_next_entry(folder, "gpiochip", '\0'));) {
        struct seq_gpio_chip_info chip = {.lines = 0};
        char path[sizeof wanted->path];
        int fd, outcome = seq_open_gpio_chip(wanted->place, SEQ_FORMAT(path, SEQ_ROOT "/dev/%s", node), &fd, &chip);

        if (!outcome) {
            outcome = wanted->goes_by_name ? seq_match_names(path, &chip, fd, wanted->place)
                                           : seq_match_labels(path, &chip);
            close(fd);
        }
        if (outcome) {
            closedir(folder);
            return outcome;
        }
    }
    return 0;
}

/* Checks that a line which has been found is there and free, and notes its direction. */
static int seq_inspect_line(struct seq_gpio *gpio)
{
    struct seq_gpio_chip_info chip = {.lines = 0};
    struct seq_gpio_line_info line = {.offset = gpio->found_offset};
    const unsigned offset = gpio->found_offset;
    int fd, outcome = seq_open_gpio_chip(gpio->place, gpio->path, &fd, &chip);

    if (outcome)
        return outcome;
    if (offset >= chip.lines)
        outcome = seq_because(SEQ_FAILED, "%s: %s has lines 0 to %u; correct the offset", gpio->place, chip.name,
                              (unsigned)chip.lines - 1);
    else if (ioctl(fd, SEQ_GPIO_LINE_INFO, &line))
        outcome = seq_cannot_use(gpio->place, gpio->path);
    else if (line.flags & SEQ_GPIO_USED && !strcmp(line.consumer, SEQ_CONSUMER))
        outcome = seq_because(SEQ_LEAVE_ALONE, "%s is held by another seqengine", gpio->place);
    else if (line.flags & SEQ_GPIO_USED)
        outcome = seq_because(SEQ_FAILED, "%s: %s:%u is held by \"%s\"; stop that program, or take the line from it "
                              "in the device tree", gpio->place, chip.name, offset, line.consumer);
    close(fd);
    SEQ_FORMAT(gpio->chip, "%s", chip.name);
    gpio->was_output = line.flags & SEQ_GPIO_OUTPUT;
    return outcome;
}

static int seq_find_lines(void)
{
    const struct seq_gpio *by_label = NULL, *by_name = NULL;
    struct seq_gpio *gpio;
    int outcome;

    for (unsigned i = 0; (gpio = seq_gpio_at(i)); i++) {
        gpio->goes_by_name = false;
        gpio->found_offset = gpio->offset;
        gpio->path[0] = '\0';
        if (gpio->node)
            SEQ_FORMAT(gpio->path, SEQ_ROOT "/dev/%s", gpio->node);
        if (gpio->label)
            by_label = gpio;
    }
    if (by_label && (outcome = seq_search_chips(by_label)))
        return outcome;
    for (unsigned i = 0; (gpio = seq_gpio_at(i)); i++)
        if ((gpio->goes_by_name = !*gpio->path))
            by_name = gpio;
    if (by_name && (outcome = seq_search_chips(by_name)))
        return outcome;
    for (unsigned i = 0; (gpio = seq_gpio_at(i)); i++) {
        if (!*gpio->path)
            return seq_because(SEQ_NOT_THERE_YET, "%s: %s; look it up with `gpioinfo` or `gpiodetect`, or load the "
                               "controller's driver", gpio->place,
                               gpio->label ? "no GPIO chip has that label" : "no GPIO line has that name");
        if ((outcome = seq_inspect_line(gpio)))
            return outcome;
        for (unsigned j = 0; j < i; j++) {
            const struct seq_gpio *other = seq_gpio_at(j);

            if (!strcmp(other->chip, gpio->chip) && other->found_offset == gpio->found_offset)
                return seq_because(SEQ_FAILED, "%s: %s is also %s:%u; give each job a line of its own", gpio->place,
                                   other->place, gpio->chip, (unsigned)gpio->found_offset);
        }
    }
    return 0;
}

static int seq_find_pwm(struct seq_pwm *pwm)
{
    DIR *folder = opendir(SEQ_PWMS);
    char path[PATH_MAX], count[16];
    unsigned matches = 0;

    for (const char *node; (node = seq_next_entry(folder, "pwmchip", '\0'));) {
        const char *device = seq_link_name(SEQ_FORMAT(path, SEQ_PWMS "/%s/device", node));

        if (!strcmp(pwm->controller, node) || !strcmp(pwm->controller, device)) {
            SEQ_FORMAT(pwm->chip, "%s", node);
            matches++;
        }
    }
    if (!matches)
        return seq_because(SEQ_NOT_THERE_YET, "%s: no PWM controller has that name; "
                           "correct the name, or enable the controller in the device tree", pwm->place);
    if (matches > 1)
        return seq_because(SEQ_FAILED, "%s: it could be on %u controllers; write the pwmchip that you mean",
                           pwm->place, matches);
    if (seq_read_file(SEQ_FORMAT(path, SEQ_PWMS "/%s/npwm", pwm->chip), count, sizeof count))
        return seq_cannot_use(pwm->place, path);
    if (pwm->number >= strtoul(count, NULL, 10))
        return seq_because(SEQ_FAILED, "%s: the controller has channels 0 to %ld; correct the number", pwm->place,
                           strtol(count, NULL, 10) - 1);
    for (const struct seq_pwm *other = seq_pwms; other < pwm; other++)
        if (!strcmp(other->chip, pwm->chip) && other->number == pwm->number)
            return seq_because(SEQ_FAILED, "%s: %s is also %s:%u; give each device its own channel", pwm->place,
                               other->place, pwm->chip, pwm->number);
    return 0;
}
