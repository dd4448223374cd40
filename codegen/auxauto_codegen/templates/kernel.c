static inline double ${name}(KERNEL_ARGUMENTS)
{
$inputs
$value
    if (order < BY_STATE) return result;
$by_state
    if (order < BY_PARAMETERS) return result;
$by_parameter
    return result;
}
