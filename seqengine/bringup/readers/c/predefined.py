"""The macros that Linux's headers would have given. A source that defines one itself overrides it."""

_ANNOTATIONS = """__init __exit __initdata __initconst __devinit __devexit __devinitdata __maybe_unused __always_unused
    __unused __used __user __iomem __packed __weak __must_check __force __read_mostly __ro_after_init __refdata __ref
    __always_inline __inline __inline__ noinline asmlinkage IN OUT EFIAPI""".split()  # noqa: SIM905

# These stand among the declarations, and tree-sitter would take them for errors.
_DECLARING = """EXPORT_SYMBOL EXPORT_SYMBOL_GPL MODULE_AUTHOR MODULE_DESCRIPTION MODULE_LICENSE MODULE_VERSION
    MODULE_ALIAS MODULE_DEVICE_TABLE MODULE_PARM_DESC module_init module_exit module_i2c_driver module_platform_driver
    late_initcall subsys_initcall device_initcall DEFINE_MUTEX DEFINE_SPINLOCK DEVICE_ATTR DEVICE_ATTR_RW
    DEVICE_ATTR_RO DEVICE_ATTR_WO SIMPLE_DEV_PM_OPS DECLARE_WORK DECLARE_DELAYED_WORK""".split()  # noqa: SIM905

_MACROS = """\
__aligned(...)
__section(...)
BUILD_BUG_ON(...)
BIT(n) (1UL << (n))
BIT_ULL(n) (1ULL << (n))
BIT_MASK(n) (1UL << (n))
GENMASK(high, low) ((~0UL << (low)) & (~0UL >> (63 - (high))))
FIELD_PREP(mask, value) (((unsigned long)(value) << (ffs(mask) - 1)) & (mask))
FIELD_GET(mask, value) (((value) & (mask)) >> (ffs(mask) - 1))
FIELD_MAX(mask) ((mask) >> (ffs(mask) - 1))
ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
DIV_ROUND_UP(a, b) (((a) + (b) - 1) / (b))
DIV_ROUND_CLOSEST(a, b) (((a) + (b) / 2) / (b))
min_t(type, a, b) min((type)(a), (type)(b))
max_t(type, a, b) max((type)(a), (type)(b))
clamp_t(type, a, low, high) min(max((type)(a), (type)(low)), (type)(high))
clamp(a, low, high) min(max(a, low), high)
clamp_val(a, low, high) min(max(a, low), high)
likely(x) (x)
unlikely(x) (x)
WARN_ON(x) (x)
IS_ENABLED(x) (x)
container_of(pointer, type, member) ((type *)container(pointer))
module_param(name, ...) static void *address_of_##name = &name
module_param_named(label, name, ...) static void *address_of_##name = &name
REG_SEQ0(register, value) { register, value, 0 }
REG_SEQ(register, value, delay_us) { register, value, delay_us }
I2C_M_RD 1
I2C_MSG_READ 1"""

PREDEFINED = "\n".join([*_ANNOTATIONS, *(f"{name}(...) int declared_by_macro;" for name in _DECLARING), _MACROS])

# The declarations that go with them.
PRELUDE = (
    "struct reg_sequence { unsigned reg, def, delay_us; }; struct reg_default { unsigned reg, def; }; "
    "struct i2c_msg { u16 addr, flags, len; u8 *buf; }; "
)
