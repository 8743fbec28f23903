# needs: make gcc
for i in 1 2 3 4 5 6; do echo "int f$i(void) { return $i; }" >"f$i.c"; done
echo '#include <stdio.h>
int f1(void), f6(void); int main(void) { printf("%d\n", f1() + f6()); }' >main.c
printf 'main: main.o f1.o f2.o f3.o f4.o f5.o f6.o\n' >Makefile
make -s -j4; ./main; make
