/* The kernel's interface to i2c-dev and to the GPIO character device, as of Linux 5.10. It never changes, and is
 * spelled out here so that the program builds with no kernel headers. */

#define SEQ_I2C_SLAVE 0x0703
#define SEQ_I2C_FUNCS 0x0705
#define SEQ_I2C_SMBUS 0x0720
#define SEQ_CAN_BYTES 0x00180000ul
#define SEQ_CAN_READ_BLOCKS 0x04000000ul
#define SEQ_CAN_WRITE_BLOCKS 0x08000000ul

enum { SEQ_SMBUS_WRITE = 0, SEQ_SMBUS_READ = 1, SEQ_SMBUS_BYTE = 2, SEQ_SMBUS_BLOCK = 8 };

struct seq_smbus_call {
    uint8_t direction, reg;
    uint32_t kind;
    uint8_t *data; /* 34 bytes: one byte, or a count and then a block */
};

#define SEQ_GPIO_USED 1u
#define SEQ_GPIO_INPUT 4u
#define SEQ_GPIO_OUTPUT 8u
#define SEQ_GPIO_OUTPUT_VALUES 2u

struct seq_gpio_chip_info {
    char name[32], label[32];
    uint32_t lines;
};

struct seq_gpio_attribute {
    uint32_t id, padding;
    uint64_t value;
};

struct seq_gpio_line_info {
    char name[32], consumer[32];
    uint32_t offset, attribute_count;
    uint64_t flags;
    struct seq_gpio_attribute attributes[10];
    uint32_t padding[4];
};

struct seq_gpio_config {
    uint64_t flags;
    uint32_t attribute_count, padding[5];
    struct {
        struct seq_gpio_attribute attribute;
        uint64_t mask;
    } attributes[10];
};

struct seq_gpio_request {
    uint32_t offsets[64];
    char consumer[32];
    struct seq_gpio_config config;
    uint32_t lines, event_buffer_size, padding[5];
    int32_t fd;
};

struct seq_gpio_values {
    uint64_t levels, mask;
};

#define SEQ_GPIO_CHIP_INFO _IOR(0xB4, 0x01, struct seq_gpio_chip_info)
#define SEQ_GPIO_LINE_INFO _IOWR(0xB4, 0x05, struct seq_gpio_line_info)
#define SEQ_GPIO_REQUEST _IOWR(0xB4, 0x07, struct seq_gpio_request)
#define SEQ_GPIO_CONFIGURE _IOWR(0xB4, 0x0D, struct seq_gpio_config)
#define SEQ_GPIO_GET _IOWR(0xB4, 0x0E, struct seq_gpio_values)
#define SEQ_GPIO_SET _IOWR(0xB4, 0x0F, struct seq_gpio_values)
