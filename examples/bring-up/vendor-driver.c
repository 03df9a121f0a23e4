/* A made-up driver with the mistakes that real ones have. It is for reading: do not build it. */
#include <linux/delay.h>
#include <linux/i2c.h>

#define REG_CONFIG      0x02
#define REG_RAMP        0x03
#define REG_LEVEL       0x04
#define REG_ENABLE      0x08
#define REG_RAILS       0x09
#define LIGHT_ON        BIT(4)
#define STRINGS         GENMASK(2, 0)
#define START_LEVEL     1364

static const struct { u8 reg, val; } voltages[] = {
	{ 0x0c, 0x20 },		/* boost */
	{ 0x0d, 0x1e },		/* VSP */
	{ 0x0e, 0x1e },		/* VSN */
};

static int glass_write(struct i2c_client *client, u8 reg, u8 val)
{
	u8 buf[2] = { reg, val };

	return i2c_master_send(client, buf, sizeof(buf)) < 0 ? -EIO : 0;
}

int glass_power(struct i2c_client *client, bool on)
{
	u8 level[2] = { START_LEVEL & 7, START_LEVEL >> 3 };
	int i, ret;

	if (!on) {
		glass_write(client, REG_ENABLE, 0);
		return glass_write(client, REG_RAILS, 0x18);
	}
	for (i = 0; i < ARRAY_SIZE(voltages); i++) {
		ret = glass_write(client, voltages[i].reg, voltages[i].val);
		if (ret)
			return ret;
	}
	glass_write(client, REG_RAILS, 0x9c);
	msleep(5);
	glass_write(client, REG_RAILS, 0x9e);
	msleep(40);
	glass_write(client, REG_CONFIG, 0x68);
	i2c_smbus_write_i2c_block_data(client, REG_LEVEL, 2, level);
	glass_write(client, REG_ENABLE, LIGHT_ON | STRINGS);
	return glass_write(client, REG_RAMP, 0xa5);	/* "smoother" */
}
