using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Tests.Problems;

public class FitOptionsTests
{
    [Fact]
    public void Choosing_a_kernel_selects_semi_adam_unless_a_method_is_named()
    {
        var options = new FitOptions { SemiAdam = new() { Kernel = Kernel.Matern52 } };

        Assert.Equal(FitMethod.GaussNewton, new FitOptions().Method);
        Assert.Equal(FitMethod.SemiAdam, options.Method);
        Assert.Equal(FitMethod.GaussNewton, (options with { Method = FitMethod.GaussNewton }).Method);
    }
}
