/* What the tables that follow are made of. In each structure the profile gives the first members, and the program
 * fills in the rest. A `place` starts a message, and a list ends at an entry that has none. */

#define SEQ_NONE (-1)

/* A pattern is a list of these, up to one with no mask. A list of patterns ends at an empty one. */
struct seq_bits {
    uint8_t reg, mask, value;
};

struct seq_span {
    uint8_t first, count;
};

struct seq_chip {
    const char *place, *part;
    const char *path, *adapter; /* its bus, by one of these */
    uint8_t address;
    int enable;                        /* its line, or SEQ_NONE */
    const struct seq_span *spans;      /* the registers that the patterns are about, up to an empty span */
    const struct seq_bits *vendor;     /* one pattern, which it must match */
    const struct seq_bits *lookalikes; /* it is another chip if it matches any of these */
    const struct seq_bits *off;        /* all its outputs are off if it matches any of these */
    const struct seq_step *soft_reset; /* NULL if it has none, or has an enable line for that */

    int fd;
    unsigned bus;
    unsigned long abilities;
    bool was_awake;
};

/* Where a GPIO line is: at an offset of `node`, at an offset of the chip with `label`, or else by `name`. */
struct seq_gpio {
    const char *place, *node, *label, *name;
    uint32_t offset;

    bool goes_by_name;
    char chip[32]; /* the kernel's name for it */
    char path[256];
    uint32_t found_offset;
    bool was_output;
    bool is_held;
    int fd;
};

/* What it means if a line is found on. */
enum seq_role {
    SEQ_POWERS_OUTPUT,  /* the panel may be lit */
    SEQ_FIRST_SUPPLY,   /* nothing: the sequence starts with it */
    SEQ_GOES_OFF_FIRST, /* the panel is dark, and must be powered down before it can come up in order */
    SEQ_STROBE          /* nothing: it is driven low, and released when the program ends */
};

struct seq_output {
    struct seq_gpio gpio;
    enum seq_role role;
    int off_level;

    int level; /* as last driven, or SEQ_NONE */
    bool reads_back;
};

struct seq_pwm {
    const char *place, *controller;
    unsigned number;
    bool is_inverted;   /* the board is lit while the pin is low */
    bool powers_output; /* its chip has no enable line, and so is on while this runs */

    char chip[32];
    bool was_dark, refused_safe_polarity;
};

/* An input is a line, or else a connector. */
struct seq_watched {
    const char *place, *connector;
    struct seq_gpio gpio;
    int on_level;
    bool has_timeout;

    bool has_come_on;
};

/* What goes with one step of the power-up. */
struct seq_note {
    const char *words;
    const uint8_t *from; /* for a write, what its registers held before */
};

/* One step of a power-down. The step SEQ_END has a `left_on` if the table cannot turn everything off. */
struct seq_down {
    struct seq_step step;
    int chip;            /* if the step fails, this chip counts as silent; or SEQ_NONE */
    const char *left_on; /* with no such chip, a failure ends the table and leaves these on; if NULL, it goes on */
    /* A write is made only over the bytes of `from`. Over any of the `done` runs of bytes it is not needed. */
    const uint8_t *from;
    unsigned done_count;
    const uint8_t *done;
};
